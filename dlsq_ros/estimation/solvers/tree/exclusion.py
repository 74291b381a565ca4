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
        trusted = [one if one and one.trusted else None for one in readings]
        live = [at for at, one in enumerate(trusted) if one]
        block, _, deviations, _ = weighted(self._role, trusted, 1.0)
        H, z = block[:, : self._role.dimension], block[:, -1]
        fitted = fitted_variances(H, answer.covariance())
        is_in_the_fit = np.not_equal(live, self._excluded) & (fitted < deviations**2)
        leverages = is_in_the_fit * fitted / deviations**2
        scores = studentised(z - H @ answer.estimate, deviations, fitted, leverages)
        by_row = dict(zip(live, scores.tolist(), strict=True))
        if by_row.get(self._excluded, 0.0) < RECOVERED_SIGMAS:
            self._excluded = _NONE
        accused = self._tags.index(answer.accused) if answer.accused in self._tags else _NONE
        if by_row.get(accused, 0.0) > MISFIT_SIGMAS and not another_is_out:
            self._excluded = accused
        if self._excluded != _NONE:
            name = f"{self._role.name} (row {self._excluded + 1})"
            kept = [None if at == self._excluded else one for at, one in enumerate(readings)]
            return kept, NO_SUSPECTS, [Alarm(Trouble.EXCLUDED, name)]
        (first, row), (second, _) = sorted(
            [(0.0, 0), (0.0, 0), *zip(scores.tolist(), live, strict=True)]
        )[:-3:-1]
        return readings, (first, second, self._tags[row]) if first > 1 else NO_SUSPECTS, []
