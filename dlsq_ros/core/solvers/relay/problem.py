"""The least-squares problem of the rows that are live, factorised once for many ticks."""

import numpy as np

from ...arrays import Array
from ...health import Alarm, Trouble, listed
from ...least_squares import Factorisation
from .catalogue import Catalogue

#: Studentised residual past which a sensor is named. Noise alone does it once in 1.7 million.
_MISFIT_SIGMAS = 5.0


class LiveProblem:
    def __init__(self, catalogue: Catalogue, live: Array, unknowns: tuple[str, ...]) -> None:
        self._catalogue = catalogue
        self._lines = np.flatnonzero(live)
        sigmas = catalogue.sigmas[self._lines]
        self._weights = 1 / np.where(sigmas > 0, sigmas, 1.0)
        self._rows = catalogue.rows[self._lines] * self._weights[:, None]
        factors = Factorisation(self._rows)
        #: (m, lines): times every level in the table, this is the estimate.
        self.solution = np.zeros((len(unknowns), len(catalogue)))
        self.solution[:, self._lines] = factors.inverse * self._weights
        self.determined = factors.rank == len(unknowns)
        self.std_error: Array | None = None
        self._alarms: list[Alarm] = []
        if not self.determined:
            missing = listed(unknowns[index] for index in factors.undetermined())
            self._alarms = [Alarm(Trouble.RANK_LOST, missing)]
        elif (sigmas > 0).all():
            self.std_error = factors.standard_errors()
            spare = 1 - factors.leverages()
            # No other row can contradict one that alone fixes an unknown.
            self._studentise = (spare > 1e-9) / np.sqrt(np.maximum(spare, 1e-9))

    def alarms(self, levels: Array, estimate: Array) -> list[Alarm]:
        if self.std_error is None:
            return self._alarms
        residuals = levels[self._lines] * self._weights - self._rows @ estimate
        scores = np.abs(residuals * self._studentise)
        worst = scores.max()
        if worst <= _MISFIT_SIGMAS:
            return []
        suspects = self._lines[scores > worst * (1 - 1e-6)].tolist()
        names = listed(sorted(map(self._catalogue.sensor, suspects)))
        return [Alarm(Trouble.MISFIT, names if len(suspects) == 1 else f"one of {names}")]
