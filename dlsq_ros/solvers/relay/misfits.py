"""Names the row that does not fit the others, and can leave it out."""

from collections.abc import Callable

import numpy as np

from ...core.health import Alarm, Trouble
from ...core.text import listed
from ..answer import Answer
from ..interface import MISFIT_SIGMAS, RECOVERED_SIGMAS
from .catalogue import Catalogue

MOST_TRIED = 6


class Misfits:
    def __init__(self, catalogue: Catalogue, exclude: bool) -> None:
        self._catalogue, self._exclude = catalogue, exclude
        #: The ledger's line that is left out.
        self.excluded: int | None = None

    def review(
        self, answer: Answer, without: Callable[[int], Answer]
    ) -> tuple[Answer, list[Alarm]]:
        """The answer to give. `without` solves again with one of the ledger's lines left out."""
        misfits, earlier, self.excluded = answer.misfits, self.excluded, None
        if misfits.max() <= (MISFIT_SIGMAS if earlier is None else RECOVERED_SIGMAS):
            return answer, []
        order = answer.lines[np.argsort(-misfits)].tolist()
        suspects = answer.lines[misfits > misfits.max() * (1 - 1e-6)].tolist()
        if self._exclude and len(suspects) == 1:
            # A range that is far off bends the fit so much that another row may seem the worst.
            tried = order[: 2 if answer.bends is None else MOST_TRIED]
            if earlier is not None and earlier in tried and _fits(cured := without(earlier)):
                cures = [earlier]
            elif len(cures := [line for line in tried if _fits(without(line))]) == 1:
                cured = without(cures[0])
            # If several rows' absence would cure it, the spare rows cannot tell which is bad.
            if len(cures) == 1:
                self.excluded = cures[0]
                return cured, [Alarm(Trouble.EXCLUDED, self._catalogue.sensor(cures[0]))]
            suspects = cures or suspects
        if misfits.max() <= MISFIT_SIGMAS:
            return answer, []
        names = listed(sorted(map(self._catalogue.sensor, suspects)))
        return answer, [Alarm(Trouble.MISFIT, names if len(suspects) == 1 else f"one of {names}")]


def _fits(answer: Answer) -> bool:
    return answer.is_determined and bool(answer.misfits.max() <= MISFIT_SIGMAS)
