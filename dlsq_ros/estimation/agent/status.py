"""Adds the alarms of one tick up to an agent's status, and to whether it may give an error bar."""

import math

from ..core.health import Alarm, Status, Trouble, lacks_rows, status_of, voids_the_answer
from .settings import AgentSettings

#: Seconds for which a stall is reported after it has ended, so that the diagnostics show it.
_STALL_SHOWN = 3.0
#: Seconds that discovery and the first level may take.
_START_UP = 30.0
_SETTLING = Alarm(Trouble.SETTLING)
_FOR_WANT_OF_SAMPLES = {Trouble.RANK_LOST, Trouble.NO_SENSORS}
#: These are news that travels as alarms do, and no faults.
_NEWS = {Trouble.CHANGED, Trouble.FEW_DIRECTIONS}


class Health:
    def __init__(self, settings: AgentSettings) -> None:
        self._stalled = Alarm(Trouble.STALLED, settings.name)
        self._timeout = settings.timing.timeout
        self._longest_tick = max(self._timeout / 2, 5 / settings.timing.rate)
        #: Under `motion`, delayed messages would look fresh until the links' latencies are known.
        self._latency_wait = self._timeout if settings.motion and settings.listens_to else 0.0
        self._first_tick = self._last_tick = math.inf
        self._stalled_at = self._tared_at = -math.inf
        self.has_vouched = False
        #: Whether some sensor's level has just changed.
        self.has_changed = False
        self.start_afresh()

    def start_afresh(self, tared_at: float = -math.inf) -> None:
        self._tared_at = tared_at
        self.joined_at = math.inf
        self.alarms = [_SETTLING]
        self.status = Status.WARN
        self.vouches = False

    def begin_tick(self, now: float) -> list[Alarm]:
        """Returns what is wrong with the agent's own pace."""
        if now - self._last_tick > self._longest_tick:
            self._stalled_at = now
        if self.joined_at == math.inf:
            self._first_tick = min(self._first_tick, now)
            self.joined_at = now
        self._last_tick = now
        return [self._stalled] if now - self._stalled_at < _STALL_SHOWN else []

    def judge(self, now: float, alarms: list[Alarm], has_bar: bool) -> None:
        self.has_changed = False
        if alarms:
            self.has_changed = any(one.trouble is Trouble.CHANGED for one in alarms)
            alarms = self._explained(now, alarms)
        if now < self.joined_at + self._latency_wait or not (alarms or has_bar):
            alarms.append(_SETTLING)
        self.alarms = alarms
        self.status = status_of(alarms) if alarms else Status.OK
        self.vouches = has_bar and not (alarms and voids_the_answer(alarms))
        self.has_vouched = self.has_vouched or self.vouches

    def stall_at(self, now: float) -> list[Alarm]:
        """Between ticks: an alarm if the last is too long ago for its answer to hold."""
        return [self._stalled] if now - self._last_tick > self._longest_tick else []

    def is_early(self, now: float) -> bool:
        return now - self._first_tick < _START_UP

    @property
    def awaits_first_samples(self) -> bool:
        errors = {alarm.trouble for alarm in self.alarms if status_of([alarm]) is Status.ERROR}
        return not self.has_vouched and bool(errors) and errors <= _FOR_WANT_OF_SAMPLES

    def _explained(self, now: float, alarms: list[Alarm]) -> list[Alarm]:
        """Rows that do not determine y are no error where they are only still to come."""
        faults = [one for one in alarms if one.trouble not in _NEWS]
        if now < self._tared_at + self._timeout:
            return [_SETTLING if one.trouble in _FOR_WANT_OF_SAMPLES else one for one in faults]
        if any(one.trouble is Trouble.FEW_DIRECTIONS for one in alarms) and not lacks_rows(faults):
            return [
                Alarm(Trouble.NEEDS_MOTION, one.subject)
                if one.trouble is Trouble.RANK_LOST
                else one
                for one in faults
            ]
        return faults
