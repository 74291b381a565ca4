"""Names the row that does not fit the others, and can leave it out."""

from collections.abc import Callable

import numpy as np

from ...health import Alarm, Trouble, listed
from .answer import MISFIT_SIGMAS, Answer
from .catalogue import Catalogue

#: A row that was left out is taken back once it fits this well.
_RECOVERED_SIGMAS = 4.0


class Misfits:
    def __init__(self, catalogue: Catalogue, exclude: bool) -> None:
        self._catalogue, self._exclude = catalogue, exclude
        self._excluded: int | None = None

    def review(
        self, answer: Answer, without: Callable[[int], Answer]
    ) -> tuple[Answer, list[Alarm]]:
        """The answer to give. `without` solves again with one of the ledger's lines left out."""
        scores, earlier, self._excluded = answer.scores, self._excluded, None
        if scores.max() <= (MISFIT_SIGMAS if earlier is None else _RECOVERED_SIGMAS):
            return answer, []
        order = answer.lines[np.argsort(-scores)].tolist()
        suspects = answer.lines[scores > scores.max() * (1 - 1e-6)].tolist()
        if self._exclude and len(suspects) == 1:
            cured = without(order[0])
            # If another row's absence would cure it too, the spare rows cannot tell which is bad.
            if _fits(cured) and (order[0] == earlier or not _fits(without(order[1]))):
                self._excluded = order[0]
                return cured, [Alarm(Trouble.EXCLUDED, self._catalogue.sensor(order[0]))]
            if _fits(cured):
                suspects = order[:2]
        if scores.max() <= MISFIT_SIGMAS:
            return answer, []
        names = listed(sorted(map(self._catalogue.sensor, suspects)))
        return answer, [Alarm(Trouble.MISFIT, names if len(suspects) == 1 else f"one of {names}")]


def _fits(answer: Answer) -> bool:
    if answer.problem is None or answer.problem.undetermined:
        return False
    return bool(answer.scores.max() <= MISFIT_SIGMAS)
