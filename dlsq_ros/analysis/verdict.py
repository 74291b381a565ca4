"""Did a recorded run converge, to what, and when?"""

import warnings
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..core.least_squares import relative_error
from ..status.display import numbers
from .recorded_run import RecordedRun

_GRID_POINTS = 1500
#: An agent that has sent nothing for this many seconds is not counted.
_PATIENCE = 2.0
_EXACT = 1e-3
#: Good enough if every agent says ok, since then what is left is the sensors' noise.
_NOISY = 1e-2
#: The share of the run, at its end, over which the tolerance must hold.
_TAIL = 0.05


@dataclass(frozen=True)
class Verdict:
    converged: bool
    headline: str
    detail: str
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
    return Verdict(converged, headline, detail, compared_with, times, reference, errors)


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
