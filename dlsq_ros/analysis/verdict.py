"""Did a recorded run converge, to what, when, and what went wrong on the way?"""

import warnings
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..core.health import listed
from ..core.least_squares import relative_error
from ..status.display import numbers
from .recorded_run import RecordedRun, StatusChange

_GRID_POINTS = 1500
#: An agent that has sent nothing for this many seconds is not counted.
_PATIENCE = 2.0
_EXACT = 1e-3
#: Good enough if every agent says ok, since then what is left is the sensors' noise.
_NOISY = 1e-2
#: The share of the run, at its end, over which the tolerance must hold.
_TAIL = 0.05
#: Seconds that one complaint may last, before the first ok, and still be part of starting.
_START_UP = 15.0
_MOST_FAULTS = 8


@dataclass(frozen=True)
class Verdict:
    converged: bool
    headline: str
    detail: str
    faults: list[str]
    #: What the estimates are compared with, in words.
    compared_with: str
    times: Array
    #: (times, m); None if there is nothing to compare with.
    reference: "Array | None"
    #: By agent, (times,): against the reference, or else against the agents' median.
    errors: dict[str, Array]


def judge(run: RecordedRun) -> Verdict:
    times = np.linspace(0, run.duration, _GRID_POINTS)
    estimates = {
        name: trace.estimates.at(times, _PATIENCE)
        for name, trace in run.traces.items()
        if trace.estimates
    }
    reference, compared_with = _reference(run, times)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # NaN marks the times nobody was running
        middle = np.nanmedian(list(estimates.values()), axis=0)
        target = middle if reference is None else reference
        errors = {name: relative_error(values, target) for name, values in estimates.items()}
        worst = np.nanmax(list(errors.values()), axis=0)
        spread = np.nanmax([relative_error(one[-1], middle[-1]) for one in estimates.values()])
    final = {trace.changes[-1].status for trace in run.traces.values() if trace.changes}
    tolerances = (_EXACT, _NOISY) if final == {"ok"} else (_EXACT,)
    reached = [(one, at) for one in tolerances if (at := _held_since(worst, one)) is not None]
    answer = "; ".join(
        f"{name} = {numbers([value])}"
        for name, value in zip(run.unknowns()[:8], middle[-1], strict=False)
    ) + "; ..." * (len(middle[-1]) > 8)
    # Agreement alone proves nothing if the agents themselves doubt their answer.
    converged = bool(reached) and (reference is not None or final <= {"ok", "stopped"})
    if converged:
        tolerance, since = reached[0]
        headline = "Converged" if reference is not None else "The agents agree"
        detail = (
            f"{answer}. Every running agent stayed within {tolerance:.1%} of {compared_with} "
            f"from {times[since]:.1f} s on, and ended within {worst[-1]:.1e}."
        )
    else:
        headline = "Not converged"
        detail = (
            f"At the end, {run.duration:.1f} s, the agents' median was {answer}. They differed "
            f"from it by up to {spread:.1e}"
        )
        detail += "." if reference is None else f", and by {worst[-1]:.1e} from {compared_with}."
    return Verdict(
        converged, headline, detail, _faults(run), compared_with, times, reference, errors
    )


def _reference(run: RecordedRun, times: Array) -> tuple["Array | None", str]:
    if run.scenario is not None:
        if (known := run.scenario.reference(live=run.real_sensors)) is not None:
            return np.tile(known, (len(times), 1)), "the true least-squares solution"
        rows = {name: len(one.settings.rows) for name, one in run.scenario.members.items()}
        series = [(run.traces[name].levels, count) for name, count in rows.items() if count]
        if all(levels.width == count for levels, count in series):
            recorded = np.hstack([levels.at(times, np.inf) for levels, _ in series])
            if np.isfinite(recorded[-1]).all():
                return (
                    recorded @ run.scenario.solution_matrix().T,
                    "the central least-squares solution of the recorded levels "
                    "(there is no known answer)",
                )
    return None, "the agents' median (there is no known answer)"


def _held_since(worst: Array, tolerance: float) -> int | None:
    first = int(np.flatnonzero(~(worst <= tolerance)).max(initial=-1)) + 1
    return first if first <= (1 - _TAIL) * len(worst) else None


def _faults(run: RecordedRun) -> list[str]:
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
    if len(faults) > _MOST_FAULTS:
        faults[_MOST_FAULTS:] = [f"{len(faults) - _MOST_FAULTS} more: see the status changes"]
    if absent := [name for name, trace in run.traces.items() if not trace.estimates]:
        faults.append(f"No estimate was recorded from {listed(absent)}")
    for name, trace in list(run.traces.items()):
        if (
            trace.report
            and (dropped := trace.report.dropped_samples)
            and len(faults) < 2 * _MOST_FAULTS
        ):
            counts = ", ".join(f"{count} {why}" for why, count in dropped.items())
            faults.append(f"{name} dropped samples: {counts}")
    return faults


def _after_start_up(changes: list[StatusChange]) -> list[StatusChange]:
    first_ok = next((at for at, one in enumerate(changes) if one.status == "ok"), len(changes) - 1)
    ends = [change.time for change in changes[1:]] + [np.inf]
    return [
        change
        for at, (change, end) in enumerate(zip(changes, ends, strict=False))
        if change.status != "ok"
        and (at >= first_ok or change.status == "stopped" or end - change.time > _START_UP)
    ]
