"""What went wrong in a recorded run, and from when until when."""

import math
from dataclasses import dataclass

from dlsq_ros.estimation.core.text import listed

from .recorded_run import RecordedRun, StatusChange

#: Seconds that one complaint may last, before the first ok, and still be part of starting.
_START_UP = 25.0
_MOST_FAULTS = 8


@dataclass(frozen=True)
class Episode:
    start: float
    #: Infinite if it lasted to the end.
    end: float
    what: str

    def __str__(self) -> str:
        until = "the end" if math.isinf(self.end) else f"{self.end:.1f} s"
        return f"From {self.start:.1f} s to {until}, {self.what}"


def events(run: RecordedRun) -> list[Episode]:
    """What was done to the network: stops, and spells with rejection off."""
    found = _scripted_events(run)
    if not (run.simulated and run.scenario):
        found += _observed_stops(run)
    return sorted(found, key=lambda episode: episode.start)


def _scripted_events(run: RecordedRun) -> list[Episode]:
    """Of the scenario's `events`. Only the simulator obeys stop and start."""
    begun: dict[str, float] = {}
    found = []
    for event in run.scenario.events if run.scenario else ():
        agent = event.stop or event.start
        what = f"{agent} stopped" if agent else "rejection off"
        if event.at > run.duration or (agent and not run.simulated):
            continue
        if event.stop or event.enable_rejection is False:
            begun.setdefault(what, event.at)
        elif what in begun or agent:
            found.append(Episode(begun.pop(what, event.at), event.at, what))
    return found + [Episode(start, math.inf, what) for what, start in begun.items()]


def _observed_stops(run: RecordedRun) -> list[Episode]:
    return [
        Episode(change.time, end, f"{name} stopped")
        for name, history in run.histories.items()
        for change, end in _spells(history.changes)
        if change.status == "stopped"
    ]


def list_faults(run: RecordedRun) -> list[str]:
    """A start-up that ended in ok is no fault."""
    lines = _radio_faults(run) + _first_few(list(map(str, events(run))), "events")
    lines += _first_few(list(map(str, _complaints(run))), "are listed under the status changes")
    if absent := [name for name, history in run.histories.items() if not history.estimates]:
        lines.append(f"No estimate was recorded from {listed(absent)}")
    dropping = [
        f"{name} dropped samples: " + ", ".join(f"{count} {why}" for why, count in dropped.items())
        for name, history in run.histories.items()
        if history.report and (dropped := history.report.dropped_samples)
    ]
    return lines + _first_few(dropping, "agents dropped samples")


def _radio_faults(run: RecordedRun) -> list[str]:
    if not (run.simulated and run.scenario):
        return []
    faults = run.scenario.faults
    parts = []
    if faults.loss:
        parts.append(f"{faults.loss:.0%} loss of messages")
    if faults.links:
        parts.append(f"a loss of their own on {len(faults.links)} links")
    if faults.delay:
        parts.append(f"delays of up to {faults.delay:g} s")
    return [f"Throughout, {' and '.join(parts)}"] if parts else []


def _complaints(run: RecordedRun) -> list[Episode]:
    """Spells of one message that overlap are one episode, whichever agents they were at."""
    spells = sorted(
        (f"{change.status}: {change.message}", change.time, end, name)
        for name, history in run.histories.items()
        for change, end in _after_start_up(history.changes)
        if change.status != "stopped"
    )
    merged: list[tuple[str, float, float, set[str]]] = []
    for what, start, end, name in spells:
        if merged and merged[-1][0] == what and start <= merged[-1][2]:
            _, first, last, names = merged.pop()
            merged.append((what, first, max(last, end), names | {name}))
        else:
            merged.append((what, start, end, {name}))
    episodes = [
        Episode(start, end, f"at {listed(one for one in run.histories if one in names)}, {what}")
        for what, start, end, names in merged
    ]
    return sorted(episodes, key=lambda episode: episode.start)


def _first_few(lines: list[str], rest: str) -> list[str]:
    more = len(lines) - _MOST_FAULTS
    return [*lines[:_MOST_FAULTS], f"{more} more {rest}"] if more > 0 else lines


def _spells(changes: list[StatusChange]) -> list[tuple[StatusChange, float]]:
    return list(zip(changes, [*(one.time for one in changes[1:]), math.inf], strict=False))


def _after_start_up(changes: list[StatusChange]) -> list[tuple[StatusChange, float]]:
    first_ok = next((at for at, one in enumerate(changes) if one.status == "ok"), len(changes) - 1)
    return [
        (change, end)
        for at, (change, end) in enumerate(_spells(changes))
        if change.status != "ok" and (at >= first_ok or end - change.time > _START_UP)
    ]
