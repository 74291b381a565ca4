"""A recorded run's estimates on one grid of times, beside what they should have been."""

import warnings
from dataclasses import dataclass

import numpy as np

from dlsq_ros.estimation.core.arrays import Array
from dlsq_ros.scenario.model import Scenario
from dlsq_ros.scenario.solver_choice import PAPERS

from .recorded_run import RecordedRun

_GRID_POINTS = 1500
#: An agent that has sent nothing for this many seconds is not counted.
_PATIENCE = 2.0


@dataclass(frozen=True)
class Comparison:
    """Every array has a row for each of `times`, and NaN where there is nothing."""

    times: Array
    #: By agent, (times, m).
    estimates: dict[str, Array]
    bars: dict[str, Array]
    #: The agents' median estimate, and the median of their error bars.
    middle: Array
    bar: Array
    #: None if there is nothing to compare with.
    reference: "Array | None"
    #: Whether that is the truth, and what it is in words.
    is_truth: bool
    compared_with: str

    def errors(self, unknown: int) -> Array:
        """Against the truth, of every estimate that its agent vouched for."""
        assert self.reference is not None
        errors = [
            np.abs(estimates - self.reference)[np.isfinite(self.bars[name][:, unknown]), unknown]
            for name, estimates in self.estimates.items()
        ]
        every = np.concatenate(errors)
        return every[np.isfinite(every)]


def compare(run: RecordedRun) -> Comparison:
    times = np.linspace(0, run.duration, _GRID_POINTS)
    histories = {name: one for name, one in run.histories.items() if one.estimates}
    estimates = {name: one.estimates.at(times, _PATIENCE) for name, one in histories.items()}
    bars = {
        name: one.bars.at(times, _PATIENCE) if one.bars else np.nan * estimates[name]
        for name, one in histories.items()
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # of the times when nobody was running
        middle = np.nanmedian(list(estimates.values()), axis=0)
        bar = np.nanmedian(list(bars.values()), axis=0)
    return Comparison(times, estimates, bars, middle, bar, *_reference(run, times))


def _reference(run: RecordedRun, times: Array) -> tuple["Array | None", bool, str]:
    scenario = run.scenario
    if run.truth:
        return run.truth.at(times, _PATIENCE), True, "the truth"
    if scenario is not None and scenario.track is None:
        if (known := scenario.reference(live=run.real_sensors)) is not None:
            return np.tile(known, (len(times), 1)), True, "the true least-squares solution"
        if (central := _central_solution(run, scenario, times)) is not None:
            return central, False, "the central least-squares solution of the recorded levels"
    return None, False, "the agents' median"


def _central_solution(run: RecordedRun, scenario: Scenario, times: Array) -> "Array | None":
    """What the paper's solver converges to. The others do not go by the levels alone."""
    sensing = [role for role in scenario.roles() if len(role.rows)]
    levels = [run.histories[role.name].levels for role in sensing]
    is_whole = all(one.width == len(role.rows) for one, role in zip(levels, sensing, strict=True))
    if scenario.solver.method != PAPERS or not is_whole:
        return None
    recorded = np.hstack([one.at(times, np.inf) for one in levels])
    return recorded @ scenario.solution_matrix().T if np.isfinite(recorded[-1]).all() else None
