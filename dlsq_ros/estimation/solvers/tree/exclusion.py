"""`exclude_misfits`: each agent tests its own rows against the answer, and the root accuses one."""

import numpy as np

from ...core import wire
from ...core.health import Alarm, Trouble
from ...core.reading import Reading
from ..answer import fitted_variances, studentised
from ..interface import MISFIT_SIGMAS, RECOVERED_SIGMAS
from ..role import Role
from .decision import Decision
from .summary import NO_SUSPECTS, Suspects, weighted

_NONE = -1


class Exclusion:
    def __init__(self, role: Role) -> None:
        self._role = role
        self._tags = [1 + wire.digest(role.name, at) for at in range(len(role.rows))]
        self._excluded = _NONE

    def review(
        self, readings: list[Reading | None], answer: Decision, another_is_out: bool
    ) -> tuple[list[Reading | None], Suspects, list[Alarm]]:
        """The readings to use, and the suspects among them."""
        scores = self._scores(readings, answer)
        if scores.get(self._excluded, 0.0) < RECOVERED_SIGMAS:
            self._excluded = _NONE
        accused = self._tags.index(answer.accused) if answer.accused in self._tags else _NONE
        if scores.get(accused, 0.0) > MISFIT_SIGMAS and not another_is_out:
            self._excluded = accused
        if self._excluded == _NONE:
            return readings, self._suspects(scores), []
        name = f"{self._role.name} (row {self._excluded + 1})"
        kept = [None if at == self._excluded else one for at, one in enumerate(readings)]
        return kept, NO_SUSPECTS, [Alarm(Trouble.EXCLUDED, name)]

    def _scores(self, readings: list[Reading | None], answer: Decision) -> dict[int, float]:
        """By row, the studentised residuals of those that are trusted."""
        trusted = [one if one and one.trusted else None for one in readings]
        live = [at for at, one in enumerate(trusted) if one]
        block, _, deviations, _ = weighted(self._role, trusted, 1.0)
        H, z = block[:, : self._role.dimension], block[:, -1]
        fitted = fitted_variances(H, answer.covariance())
        is_in_the_fit = np.not_equal(live, self._excluded) & (fitted < deviations**2)
        leverages = is_in_the_fit * fitted / deviations**2
        scores = studentised(z - H @ answer.estimate, deviations, fitted, leverages)
        return dict(zip(live, scores.tolist(), strict=True))

    def _suspects(self, scores: dict[int, float]) -> Suspects:
        """A row within one standard deviation of fitting is not worth sending."""
        if max(scores.values(), default=0.0) <= 1:
            return NO_SUSPECTS
        worst, *others = sorted(scores, key=scores.__getitem__, reverse=True)
        return Suspects(scores[worst], scores[others[0]] if others else 0.0, self._tags[worst])
