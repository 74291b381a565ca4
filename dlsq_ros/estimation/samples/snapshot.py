"""What the agent that filters has found, as it travels and as it is used."""

import math
from typing import NamedTuple

from ..core.reading import aged
from ..core.wire import MalformedPayload

#: With no new solution for this many steps, and seconds, some row has stopped.
_STALL_STEPS = 2.5
_STALL_SECONDS = 0.1
#: Seconds after which the newest samples count as old.
_LATE = 0.5
_SCALARS = 6
_LISTS = 7
#: Stands for an infinite standard error, which a message cannot hold.
NO_BAR = -1.0


class Filtered(NamedTuple):
    """Each list has m numbers, for the present moment."""

    levels: list[float]
    #: Infinite where there is none yet.
    stds: list[float]
    rates: list[float]
    #: How far each has moved within the span of its filter.
    travels: list[float]
    #: Terms of the covariance.
    timing: list[float]
    disagreement: list[float]
    rows_disagree: bool
    #: Whether the newest samples are old, and whether some row has stopped.
    is_late: bool
    is_stalled: bool


class Snapshot(NamedTuple):
    #: On this agent's clock. The next two are seconds before that: since the newest samples were
    #: taken, and since they were solved.
    made_at: float
    age: float
    waited: float
    step: float
    #: How many sensors' rows were solved.
    sensors: float
    rows_disagree: float
    levels: list[float]
    stds: list[float]
    rates: list[float]
    growths: list[float]
    spans: list[float]
    timing: list[float]
    disagreement: list[float]

    def at(self, now: float, moves: bool, timeout: float) -> Filtered | None:
        """Brought forward to `now`; None if no sample has been solved for over two timeouts."""
        since = min(max(now - self.made_at, 0.0), 1e9)
        waited = self.waited + since
        patience = _STALL_STEPS * self.step + _STALL_SECONDS
        if waited > patience + 2 * timeout:
            return None
        age = self.age + since
        if moves or any(self.rates) or min(self.stds) < 0:
            levels, stds, travels = self._carried(age, moves)
        else:
            levels, stds, travels = self.levels, self.stds, self.rates
        terms = self.timing, self.disagreement
        disagree = bool(self.rows_disagree)
        delays = age > _LATE, waited > patience
        return Filtered(levels, stds, self.rates, travels, *terms, disagree, *delays)

    def _carried(self, age: float, moves: bool) -> tuple[list[float], list[float], list[float]]:
        """The levels, their errors and their travels, `age` seconds after the newest samples."""
        carried = age if moves else 0.0
        levels, stds, travels = [], [], []
        for at, rate in enumerate(self.rates):
            std = self.stds[at]
            if std < 0:
                std = math.inf
            elif moves:
                std = aged(std, age, self.growths[at])
            else:  # a ramp is not carried forward, so it lags
                std = math.hypot(std, rate * age / 2)
            stds.append(std)
            levels.append(self.levels[at] + rate * carried)
            travels.append(abs(rate * self.spans[at]))
        return levels, stds, travels

    def packed(self) -> list[float]:
        numbers: list[float] = list(self[:_SCALARS])  # type: ignore[arg-type]
        for part in self[_SCALARS:]:
            numbers += part  # type: ignore[arg-type]
        return numbers

    @classmethod
    def unpacked(cls, numbers: list[float], size: int, clock_offset: float) -> "Snapshot":
        if len(numbers) != length_of(size):
            raise MalformedPayload
        made_at, age, waited, step, sensors, disagree = numbers[:_SCALARS]
        lists = [numbers[at : at + size] for at in range(_SCALARS, len(numbers), size)]
        if min(numbers[-4 * size :]) < 0 or max(abs(age), *lists[3]) > 1e9:
            raise MalformedPayload
        return cls(made_at + clock_offset, age, waited, step, sensors, disagree, *lists)


def length_of(size: int) -> int:
    return _SCALARS + _LISTS * size
