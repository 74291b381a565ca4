"""Ranges as real anchors give them: all too long, or from one plane."""

import numpy as np
import pytest

from dlsq_ros import InputError, load_scenario, simulate

from harness.campaign import is_wrong
from harness.networks import played

CEILING = np.array([[0, 0, 3], [10, 0, 3], [10, 8, 3], [0, 8, 3]], float)
TIMES = np.arange(200) / 20


def anchors(folder, tag, delay=0.0, sigma=None, **top):
    ranges = np.linalg.norm(CEILING - [*tag, 0][:3], axis=1) + delay
    emulate = played(folder, TIMES, np.random.default_rng(0).normal(ranges, 0.02, (len(TIMES), 4)))
    agent = {"measures": [{"range_from": one} for one in CEILING.tolist()], "emulate": emulate}
    agent |= {"sigma": [sigma] * 4} if sigma else {}
    top |= {"unknowns": list("xyz"[: len(tag)]), "solver": "relay", "rate": 20}
    return load_scenario({**top, "agents": {"a": agent}})


@pytest.mark.parametrize(("delay", "way"), [(0.75, "long"), (-0.75, "short")])
def test_a_delay_on_all_ranges_is_named_and_no_anchor_is_blamed(tmp_path, delay, way):
    report = simulate(anchors(tmp_path, [2, 3], delay, sigma=0.05)).agents["a"]
    assert f"all ranges are too {way} by about 0.7" in report.message
    assert "dlsq calibrate" in report.message
    assert (np.abs(np.subtract(report.estimate, [2, 3])) < 3 * np.array(report.std_error)).all()


def test_with_no_sigma_ranges_that_disagree_widen_the_bar(tmp_path):
    trace = simulate(anchors(tmp_path, [2, 3], 0.75), trace=True).trace
    assert np.isfinite(trace.std_error[-1]).all()
    assert not is_wrong(trace, [2, 3], 0).any()


@pytest.mark.parametrize(("bounds", "height"), [([None, 3], 1), ([3, None], 5)])
def test_bounds_pick_the_side_of_the_anchors(tmp_path, bounds, height):
    unbounded = simulate(anchors(tmp_path, [2, 3, 1]))
    assert "two positions fit" in unbounded.agents["a"].message
    assert "bounds: {z: [null, 3]}" in unbounded.warnings[0]
    outcome = simulate(anchors(tmp_path, [2, 3, 1], bounds={"z": bounds}))
    assert (outcome.warnings, outcome.agents["a"].status) == ((), "ok")
    assert outcome.agents["a"].estimate == pytest.approx([2, 3, height], abs=0.03)


def test_a_position_outside_its_bounds_is_not_vouched_for(tmp_path):
    report = simulate(anchors(tmp_path, [2, 3], bounds={"x": [5, 10]})).agents["a"]
    assert ("outside `bounds`" in report.message, report.std_error) == (True, None)


def test_bounds_in_the_wrong_order_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"bounds\.x: the least"):
        anchors(tmp_path, [2, 3], bounds={"x": [5, 1]})


@pytest.mark.parametrize(("apart", "is_aligned"), [(4, True), (3600, False)])
def test_files_with_absolute_stamps_are_aligned_if_they_overlap(tmp_path, apart, is_aligned):
    agents = {}
    for name, other, start in (("a", "b", 0), ("b", "a", apart)):
        emulate = played(tmp_path, 1.7e9 + start + TIMES, 1.0 * (start + TIMES > 6))
        agents[name] = {"rows": [[1]], "listens_to": [other], "emulate": emulate}
    outcome = simulate(load_scenario({"solver": "relay", "rate": 20, "agents": agents}), 5)
    assert outcome.agents["b"].channels[0].level == pytest.approx(0 if is_aligned else 1)
    assert any("not recorded together" in one for one in outcome.warnings) != is_aligned
