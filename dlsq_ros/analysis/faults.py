"""What went wrong in a recorded run, in a few lines."""

import numpy as np

from ..core.health import listed
from .recorded_run import RecordedRun, StatusChange

#: Seconds that one complaint may last, before the first ok, and still be part of starting.
_START_UP = 15.0
_MOST_FAULTS = 8


def list_faults(run: RecordedRun) -> list[str]:
    """Grouped by what was reported. A start-up that ended in ok is no fault."""
    seen: dict[str, tuple[float, list[str]]] = {}
    for name, trace in run.traces.items():
        for change in _after_start_up(trace.changes):
            first, agents = seen.get(key := f"{change.status}: {change.message}", (np.inf, []))
            seen[key] = min(first, change.time), agents + [name] * (name not in agents)
    faults = [
        f"From {first:.1f} s at {listed(agents)}, {what}"
        for what, (first, agents) in sorted(seen.items(), key=lambda item: item[1][0])
    ]
    faults = _first_few(faults, "are listed under the status changes")
    if absent := [name for name, trace in run.traces.items() if not trace.estimates]:
        faults.append(f"No estimate was recorded from {listed(absent)}")
    dropping = [
        f"{name} dropped samples: " + ", ".join(f"{count} {why}" for why, count in dropped.items())
        for name, trace in run.traces.items()
        if trace.report and (dropped := trace.report.dropped_samples)
    ]
    return faults + _first_few(dropping, "agents dropped samples")


def _first_few(lines: list[str], rest: str) -> list[str]:
    more = len(lines) - _MOST_FAULTS
    return lines[:_MOST_FAULTS] + [f"{more} more {rest}"] * (more > 0)


def _after_start_up(changes: list[StatusChange]) -> list[StatusChange]:
    first_ok = next((at for at, one in enumerate(changes) if one.status == "ok"), len(changes) - 1)
    ends = [change.time for change in changes[1:]] + [np.inf]
    return [
        change
        for at, (change, end) in enumerate(zip(changes, ends, strict=False))
        if change.status != "ok"
        and (at >= first_ok or change.status == "stopped" or end - change.time > _START_UP)
    ]
