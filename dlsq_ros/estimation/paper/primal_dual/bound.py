"""How far an agent's x can still be from the solution, and how much the levels' noise adds.

Slow movement does not show that the iteration has arrived; small residuals everywhere do. With g
the least eigenvalue of the mean of H_i'H_i, and D the diameter, each agent knows

    own = |H_i'(H_i x_i - z_i) + (dual_gain / gradient_gain) v_o| / g + D max_j |x_i - x_j|

The v_o sum to zero over a balanced graph, so the network's largest `own` about bounds |x_i - x*|.
That is no proof, as late messages spoil the sum: the benchmarks' campaign is the evidence.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...estimate.covariance import Term, Terms
from .tuning import Tuning

#: An unknown is settled within this share of itself, or of the whole state if it is near zero.
_SETTLED = 1e-3
_ROUNDING = 1e-10
#: Or when its residual is under this many times the part that changing levels cause.
_UNREST = 12.0
#: Once settled, it stays so until the bound is this many times larger.
_HYSTERESIS = 4.0
#: What is left of the largest residual and noise after they have crossed the whole network.
_RESIDUAL_KEPT = 0.5
_NOISE_KEPT = 0.8


class Peaks(NamedTuple):
    """Each is the network's largest, as far as an agent has heard. All are weighted."""

    #: Of the optimality condition: `own` above.
    residual: float = 0.0
    #: A trusted level's standard error: with `sigma` as its least, and as measured.
    noise: float = 0.0
    measured: float = 0.0
    #: The part of the residual that is caused by changing sensor levels.
    unrest: float = 0.0
    #: How far a row that is left out is from fitting.
    misfit: float = 0.0
    #: The error that the rows must be taken to have, for the bar to cover one that disagrees.
    scatter: float = 0.0


class Bound:
    """Holds the network's `peaks`, faded at every hop so that old ones die out."""

    def __init__(self, tuning: Tuning, transform: Array) -> None:
        hops = max(tuning.diameter, 1)
        self._residual_fade = _RESIDUAL_KEPT ** (1 / hops)
        self._noise_fade = _NOISE_KEPT ** (1 / hops)
        self._lengths: list[float] = np.linalg.norm(transform, axis=1).tolist()
        widest = [tuning.reach * length for length in self._lengths]
        self._spreads = tuning.spreads or widest
        self._alike_spreads = tuning.alike_spreads or widest
        self.peaks = Peaks()
        self.settled = False
        self._left = 1.0
        self._absences = 0

    def update(self, own: Peaks, heard: Peaks, left: float, absences: int) -> None:
        """`left` is the least share of g that remains, with so many agents short of rows."""
        self._left = left
        self._absences = absences
        fade = self._noise_fade
        self.peaks = Peaks(
            max(min(own.residual, 1e140), self._residual_fade * heard.residual),
            max(own.noise, fade * heard.noise),
            max(own.measured, fade * heard.measured),
            max(own.unrest, fade * heard.unrest),
            max(min(own.misfit, 1e140), fade * heard.misfit) if absences else 0.0,
            max(min(own.scatter, 1e140), fade * heard.scatter),
        )

    def judge(self, estimate: Array, scale: float) -> None:
        """`scale` is the size of x."""
        to_go = self._to_go() / (_HYSTERESIS if self.settled else 1.0)
        restless = _UNREST * self.peaks.unrest / _RESIDUAL_KEPT / self._left
        if to_go <= max(_ROUNDING * scale, restless):
            self.settled = True
            return
        noise = self._unfaded(self.peaks.noise)
        every = zip(estimate.tolist(), self._lengths, self._spreads, strict=True)
        self.settled = all(
            to_go * length <= max(_SETTLED * abs(value), noise * spread)
            for value, length, spread in every
        )

    def terms(self) -> Terms:
        peaks = self.peaks
        # No agent can tell whether the errors are correlated, so assume that they are.
        measured = self._unfaded(peaks.measured)
        noise = [(measured * spread) ** 2 for spread in self._alike_spreads]
        # A bound is the edge of an interval, and counts as two standard errors.
        to_go = self._to_go() / 2
        terms = {Term.NOISE: noise, Term.CONVERGENCE: [(to_go * one) ** 2 for one in self._lengths]}
        if peaks.noise > peaks.measured:
            pairs = zip(self._in_spreads(self._unfaded(peaks.noise)), noise, strict=True)
            terms[Term.SIGMA] = [max(0.0, assumed - known) for assumed, known in pairs]
        if peaks.scatter > _ROUNDING * peaks.noise:
            terms[Term.DISAGREEMENT] = self._in_spreads(self._unfaded(peaks.scatter))
        if peaks.misfit:
            terms[Term.MISSING_ROWS] = self._in_spreads(self._missing())
        return terms

    def residual_variance(self, length: float) -> float:
        """What noise and the way still to go can leave in the residual of a row of this length.

        It is as if no row were missing, so that a disagreement is known before the last returns.
        """
        to_go = self.peaks.residual / _RESIDUAL_KEPT
        return (self.peaks.noise / _NOISE_KEPT) ** 2 + (length * to_go / 2) ** 2

    def _in_spreads(self, error: float) -> list[float]:
        """The variances of y if every weighted row had this error."""
        return [(error * spread) ** 2 for spread in self._spreads]

    def _to_go(self) -> float:
        return self.peaks.residual / _RESIDUAL_KEPT / self._left

    def _unfaded(self, noise: float) -> float:
        return noise / _NOISE_KEPT / math.sqrt(self._left)

    def _missing(self) -> float:
        """In spreads. Rows of leverage h and residual r would move y by r sqrt(h) / (1 - h)."""
        residual = self.peaks.misfit / _NOISE_KEPT * math.sqrt(self._absences)
        return residual * math.sqrt(1 - self._left) / self._left
