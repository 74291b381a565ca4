"""Names the row that does not fit the others, and can leave it out."""

from collections.abc import Callable

import numpy as np

from ...core.arrays import Array
from ...core.health import Alarm, Trouble
from ...core.text import listed
from ...models import MODELS
from ...models.range import Range
from ..answer import Answer
from ..interface import MISFIT_SIGMAS, RECOVERED_SIGMAS
from .catalogue import Catalogue

MOST_TRIED = 6
_RANGE = [type(model) for model in MODELS].index(Range)


class Misfits:
    def __init__(self, catalogue: Catalogue, exclude: bool) -> None:
        self._catalogue = catalogue
        self._exclude = exclude
        #: The ledger's line that is left out.
        self.excluded: int | None = None

    def review(
        self, answer: Answer, without: Callable[[int], Answer], tolerance: float
    ) -> tuple[Answer, list[Alarm]]:
        """The answer to give. `without` solves again with one of the ledger's lines left out."""
        misfits = answer.misfits / tolerance
        earlier = self.excluded
        self.excluded = None
        if misfits.max() <= (MISFIT_SIGMAS if earlier is None else RECOVERED_SIGMAS):
            return answer, []
        if words := self._common_offset(answer):
            return answer, [Alarm(Trouble.GEOMETRY, words)]
        suspects = answer.lines[misfits > misfits.max() * (1 - 1e-6)].tolist()
        if self._exclude and len(suspects) == 1:
            cures = _cures(_worst_lines(answer, misfits), earlier, without, tolerance)
            # If several rows' absence would cure it, the spare rows cannot tell which is bad.
            if len(cures) == 1:
                ((self.excluded, cured),) = cures.items()
                return cured, [Alarm(Trouble.EXCLUDED, self._catalogue.sensor(self.excluded))]
            suspects = list(cures) or suspects
        if misfits.max() <= MISFIT_SIGMAS:
            return answer, []
        names = listed(sorted(map(self._catalogue.sensor, suspects)))
        return answer, [Alarm(Trouble.MISFIT, names if len(suspects) == 1 else f"one of {names}")]

    def _common_offset(self, answer: Answer) -> str:
        """Words for the user, if one offset on all ranges explains more than one bad row does."""
        assert answer.problem is not None
        ranges = answer.weights * (self._catalogue.kinds[answer.lines] == _RANGE)
        rows = answer.problem.rows
        if len(rows) < rows.shape[1] + 2 or not ranges.any():
            return ""
        unexplained = ranges - rows @ (answer.problem.inverse @ ranges)
        length = np.linalg.norm(unexplained) + 1e-100
        residuals = answer.residuals
        explained = unexplained @ residuals / length
        is_cure = residuals @ residuals - explained**2 < MISFIT_SIGMAS**2
        if not is_cure or abs(explained) < answer.misfits.max():
            return ""
        way = "long" if explained > 0 else "short"
        return (
            f"all ranges are too {way} by about {abs(explained / length):.2g}, as with an antenna "
            "delay; `dlsq calibrate` fits their offsets"
        )


def _worst_lines(answer: Answer, misfits: Array) -> list[int]:
    """A range that is far off bends the fit so much that another row may seem the worst."""
    count = 2 if answer.bends is None else MOST_TRIED
    return list(answer.lines[np.argsort(-misfits)[:count]].tolist())


def _cures(
    lines: list[int], earlier: int | None, without: Callable[[int], Answer], tolerance: float
) -> dict[int, Answer]:
    """By line, the answers that fit without it. The one left out `earlier` stays so if it can."""
    if earlier is not None and earlier in lines and _fits(answer := without(earlier), tolerance):
        return {earlier: answer}
    answers = {line: without(line) for line in lines}
    return {line: answer for line, answer in answers.items() if _fits(answer, tolerance)}


def _fits(answer: Answer, tolerance: float) -> bool:
    return answer.is_determined and bool(answer.misfits.max() <= MISFIT_SIGMAS * tolerance)
