"""Each agent's answer at each tick of a recorded run.

`<agent>/estimate` has the estimate and the status. The standard error comes apart from them, on
`<agent>/solution`, and only at the ticks that have one.
"""

from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from dlsq_ros.estimation.core import wire
from dlsq_ros.estimation.core.health import Status
from dlsq_ros.formats.messages.cdr import decode_doubles

#: Seconds by which the two messages of one tick may be recorded apart.
_APART = 0.25
_STATUSES = {float(status.value): str(status) for status in Status}


class Tick(NamedTuple):
    time: float
    #: Empty if the message does not tell.
    status: str
    estimate: list[float]
    std_error: Sequence[float] | None = None


class TickJoiner:
    """Of one agent. Hands each tick to `take`, a little late, with its standard error."""

    def __init__(self, take: Callable[[Tick], None]) -> None:
        self._take = take
        self._waiting: deque[Tick] = deque()
        self._solutions: deque[Tick] = deque()
        self._previous: Tick | None = None
        #: Whether the bag has standard errors for its ticks. Those of version 0.4 do not.
        self.has_std_errors = False

    def add_estimate(self, tick: Tick) -> None:
        self._waiting.append(tick)
        while self._waiting[0].time < tick.time - _APART:
            self._take(self._joined(self._waiting.popleft()))

    def add_solution(self, time: float, message: Any) -> None:
        if 0 < len(message.effort) == len(message.position):
            self.has_std_errors = True
            self._solutions.append(
                Tick(time, "", message.position.tolist(), message.effort.tolist())
            )

    def finish(self) -> None:
        ticks = []
        while self._waiting:
            ticks.append(self._joined(self._waiting.popleft()))
        # A recorder may stop between the two messages of a tick.
        if len(ticks) > 1 and ticks[-2].std_error and not ticks[-1].std_error:
            ticks = ticks[:-1] if ticks[-1].status == str(Status.OK) else ticks
        for tick in ticks:
            self._take(tick)

    def _joined(self, tick: Tick) -> Tick:
        """With the standard error of the nearest solution that has the very same estimate."""
        solutions = self._solutions
        nearest = self._reach(tick)
        self._previous = tick
        while solutions and solutions[0].time < tick.time - _APART:
            solutions.popleft()
        found = None
        for at, solution in enumerate(solutions):
            if solution.time - tick.time > nearest:
                break
            if solution.estimate == tick.estimate and tick.time - solution.time <= nearest:
                found = at
                nearest = abs(solution.time - tick.time)
        if found is None:
            return tick
        for _ in range(found):
            solutions.popleft()
        return tick._replace(std_error=solutions[0].std_error)

    def _reach(self, tick: Tick) -> float:
        """A tick that may have no solution must not take that of a neighbour with its estimate."""
        if tick.status == str(Status.OK):
            return _APART
        neighbours = self._previous, self._waiting[0] if self._waiting else None
        twins = [one for one in neighbours if one and one.estimate == tick.estimate]
        return min((abs(twin.time - tick.time) / 2 for twin in twins), default=_APART)


def read_estimate(time: float, raw: bytes, size: int) -> Tick:
    """`size` is the number of unknowns, for a message that does not tell; 0 if it is not known."""
    data = decode_doubles(raw)
    if trailer := wire.read_trailer(data):
        return Tick(time, _STATUSES.get(trailer.status, ""), data[: int(trailer.unknowns)].tolist())
    return Tick(time, "", data[: size or None].tolist())
