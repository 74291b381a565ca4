"""One faulty sensor among spare ones, judged against the true load at every tick."""

import numpy as np
import pytest

from dlsq_ros.estimation.agent.methods import SOLVERS

from harness import bad_cells
from harness.campaign import is_wrong

#: One run of each solver and each layout. The others are long.
QUICK = {
    ("relay", bad_cells.dead_from_boot, 0),
    ("tree", bad_cells.returns_with_a_new_zero, 2),
    ("primal_dual", bad_cells.fades_to_zero, 1),
}
RUNS = [
    pytest.param(*run, marks=() if run in QUICK else pytest.mark.long)
    for run in (
        (solver, fault, seed)
        for solver in SOLVERS
        for fault in bad_cells.FAULTS
        for seed in range(len(bad_cells.LAYOUTS))
    )
]


@pytest.mark.parametrize(("solver", "fault", "seed"), RUNS)
def test_the_bar_covers_the_true_load_and_no_healthy_sensor_is_blamed(solver, fault, seed):
    simulator, trace, y, bad = bad_cells.run_fault(solver, fault, seed)
    assert not is_wrong(trace, y[:, None], 0)[bad_cells.is_judged(trace.time)].any()
    assert (trace.status[-1] != "ok").all()
    if solver != "primal_dual":  # which may lose its bar with an agent
        assert np.isfinite(trace.std_error[-1]).all(axis=1).sum() >= len(trace.status[-1]) - 1
    for agent in simulator.agents.values():
        clauses = agent.report(simulator.now).message.split("; ")
        assert all(one.startswith(bad) for one in clauses if "does not fit" in one)


@pytest.mark.sweep(every=3)
@pytest.mark.parametrize("solver", SOLVERS)
def test_with_no_fault_a_load_that_changes_stays_ok(solver):
    _, trace, y, _ = bad_cells.run_fault(solver, bad_cells.healthy, seed=0)
    assert not is_wrong(trace, y[:, None], 0)[bad_cells.is_judged(trace.time)].any()
    assert (trace.status[trace.time > 15] == "ok").all()
