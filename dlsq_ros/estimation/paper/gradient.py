"""The paper's identifier-enhanced observer (Theorem 1, Remark 2)."""

import math
from dataclasses import dataclass

import numpy as np

from ..core.errors import InputError
from ..core.options import option
from ..rejection.interface import Rejector, Tone
from .audit import Audit
from .observer import ObserverOptions

_MOST_TONES = 20
_SMALLEST_ALPHA = 1e-3  # per tone, as a share of the filter's own squared frequency


@dataclass(frozen=True)
class GradientOptions(ObserverOptions):
    method = "gradient"

    tones: int | None = option(None, "count", "How many tones, k. Unset: as the filter says, or 1.")
    filter: tuple[float, ...] = option(
        (),
        "positives",
        "The filter's 2k+1 coefficients, lowest power first, without the leading 1. "
        "Unset: (s+2)^(2k+1).",
    )
    gain: float = option(30.0, "positive", "The learning rate, the paper's l.")
    normalization: float = option(1.0, "non_negative", "The paper's nu; 0 for the plain rule.")

    def __post_init__(self) -> None:
        if not 1 <= self.tone_count() <= _MOST_TONES:
            raise InputError(f"the method 'gradient' takes 1 to {_MOST_TONES} tones")
        size = 2 * self.tone_count() + 1
        if self.filter and len(self.filter) != size:
            raise InputError(
                f"filter needs {size} coefficients for {self.tone_count()} tone(s), "
                f"not {len(self.filter)}"
            )
        if self.filter and self.slowest_decay() <= 0:
            raise InputError("filter is unstable: its roots must have negative real parts")

    def tone_count(self) -> int:
        return max(1, len(self.filter) // 2) if self.tones is None else self.tones

    def coefficients(self) -> tuple[float, ...]:
        size = 2 * self.tone_count() + 1
        return self.filter or tuple(math.comb(size, at) * 2.0 ** (size - at) for at in range(size))

    def slowest_decay(self) -> float:
        return -float(np.roots([1.0, *reversed(self.coefficients())]).real.max())

    def build(self) -> Rejector:
        return GradientObserver(self)


class GradientObserver(Rejector):
    """Learns alpha, the coefficients of prod(s^2 + omega^2), from a filtered copy of the signal."""

    def __init__(self, options: GradientOptions) -> None:
        self._options = options
        self._filter = options.coefficients()
        self._audit = Audit(36 / abs(options.slowest_decay()))
        count = options.tone_count()
        self._smallest_alpha = (
            _SMALLEST_ALPHA * self._filter[0] ** (2 / len(self._filter))
        ) ** count
        self.state = [0.0] * len(self._filter)
        self.alpha = [0.0] * count
        self._previous: tuple[float, float] | None = None
        self._step = 0.0

    def update(self, time: float, value: float) -> None:
        error = 0.0
        if self._previous is None:
            self.state[0] = value / self._filter[0]
        else:
            then, earlier = self._previous
            self._step = time - then
            self._advance_filter(self._step, (earlier + value) / 2)
            error = self._learn(self._step, value)
        self._previous = time, value
        self.level = self._constant() - (error if self._options.compensated else 0.0)
        self.level_std, self.doubt = self._audit.judge(time, value, self.level)
        self.residual = self._audit.residual

    def tones(self) -> tuple[Tone, ...]:
        squares = -np.roots([1.0, *reversed(self.alpha)])
        real = np.sort(squares.real[(squares.imag == 0) & (squares.real > 0)])
        if len(real) < len(self.alpha) or np.any(np.diff(real) == 0):
            return ()  # alpha is passing through values that no set of tones has
        omegas = np.sqrt(real)
        # The filter's states are derivatives of one signal, so its modes form a Vandermonde system.
        modes = np.concatenate([1j * omegas, -1j * omegas, [0.0]])
        parts = np.linalg.solve(np.vander(modes, increasing=True).T, self.state)[: len(omegas)]
        amplitudes = 2 * np.abs(parts * np.polyval([1.0, *reversed(self._filter)], 1j * omegas))
        unwarped = 2 / self._step * np.arctan(omegas * self._step / 2)
        return tuple(map(Tone, unwarped.tolist(), amplitudes.tolist()))

    def _advance_filter(self, step: float, mean_input: float) -> None:
        """One trapezoidal step. The companion form lets back-substitution find the midpoint."""
        half = step / 2
        state = self.state
        offset, slope = 0.0, 1.0  # each midpoint state is offset + slope * (the last one)
        known = 0.0
        unknown = self._filter[-1]
        for at in range(len(state) - 2, -1, -1):
            offset = state[at] + half * offset
            slope = half * slope
            known += self._filter[at] * offset
            unknown += self._filter[at] * slope
        middle = (state[-1] + half * (mean_input - known)) / (1 + half * unknown)
        state[-1] = 2 * middle - state[-1]
        for at in range(len(state) - 2, -1, -1):
            middle = state[at] + half * middle
            state[at] = 2 * middle - state[at]

    def _learn(self, step: float, value: float) -> float:
        """One implicit step of the gradient rule, stable at any gain; returns the error e."""
        state = self.state
        alpha = self.alpha
        error = -value
        energy = 0.0
        for at, coefficient in enumerate(self._filter):
            error += coefficient * state[at]
        regressor = state[1::2]
        for at, entry in enumerate(regressor):
            error -= alpha[at] * entry
            energy += entry * entry
        rate = step * self._options.gain / (1 + self._options.normalization * energy)
        error /= 1 + rate * energy
        for at, entry in enumerate(regressor):
            alpha[at] += rate * error * entry
        return error

    def _constant(self) -> float:
        """The first entry of T^-1 eta, in a closed form that needs no Sylvester solve."""
        state = self.state
        alpha = self.alpha
        if alpha[0] < self._smallest_alpha:
            return self._filter[0] * state[0]  # T is singular or imaginary: plain low-pass
        total = state[-1]
        for at, coefficient in enumerate(alpha):
            total += coefficient * state[2 * at]
        return self._filter[0] / alpha[0] * total
