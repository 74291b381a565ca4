"""A tare is all or nothing, however its record spreads."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dlsq_ros import load_scenario, simulate
from dlsq_ros.estimation.agent.tares import Tare, Tares, key_of

from harness.networks import advance, document, played, ring, scalar, simulator
from harness.scoreboard.rigs import CELLS

GROSS = np.array([2.0, 0.1, -0.2])


def zeroing(running):
    offsets = {
        key_of(agent.settings): [-level]
        for agent, level in zip(running.agents.values(), CELLS @ GROSS, strict=True)
    }
    return Tares().with_offsets(offsets, (), epoch=1e9)


def masses_over(running, seconds):
    """Of every agent at every tick at which it vouches."""
    found = []
    for _ in range(round(seconds * running.scenario.timing.rate)):
        running.step()
        for agent in running.agents.values():
            if (stds := agent.std_error()) is not None:
                found.append((agent.estimate()[0], stds[0]))
    return np.transpose(found)


@pytest.mark.parametrize(
    ("solver", "two_way"),
    [("relay", True), ("relay", False), ("tree", True), ("primal_dual", True)],
)
def test_one_agent_that_knows_tares_all_and_none_answers_in_between(solver, two_way):
    events = [{"at": 3.9, "stop": "a3"}, {"at": 6, "start": "a3"}]  # it misses the tare
    scenario = document(CELLS, CELLS @ GROSS, ring(4, two_way), solver, events=events)
    running = advance(simulator(scenario | {"faults": {"loss": 0.3, "delay": 0.05}}), 3.8)
    tares = zeroing(running)
    advance(running, 0.2).agents["a1"].take_tares(running.now, tares)
    masses, stds = masses_over(running, 8)
    assert (np.abs(np.abs(masses - 1) - 1) <= 6 * stds + 1e-9).all()
    assert masses[-4:] == pytest.approx([0] * 4, abs=1e-4)

    running.agents["a3"].take_tares(running.now, tares.cleared(epoch=0))
    masses, stds = masses_over(running, 6)
    assert (np.abs(np.abs(masses - 1) - 1) <= 6 * stds + 1e-9).all()
    assert masses[-4:] == pytest.approx([2] * 4, abs=1e-3)


NUMBERS = st.lists(st.floats(-9, 9), max_size=2).map(tuple)
VERSIONS = st.sampled_from([1.0, 2.0, 3.0])
LABELS = st.sampled_from([0.0, 8.0]), st.booleans(), st.booleans()
TARE = st.builds(Tare, VERSIONS, NUMBERS, NUMBERS, *LABELS)
CLEARING = VERSIONS.map(Tare)
RECORDS = st.fixed_dictionaries({}, optional={0.0: CLEARING, 5.0: TARE, 6.0: TARE}).map(Tares)


@given(RECORDS, RECORDS, RECORDS)
def test_records_merge_to_the_same_in_any_order(a, b, c):
    one, other = a.merged(b).merged(c), c.merged(a).merged(b)
    assert (one, one.digest) == (other, other.digest)
    assert Tares.unpacked(one.packed) == one


@pytest.mark.parametrize(
    ("key", "owner", "applies"), [(6.0, 9.0, True), (6.0, 1.0, False), (7.0, 9.0, False)]
)
def test_one_agent_that_had_no_part_in_a_tare_suspends_it_for_all(key, owner, applies):
    taken = Tares().with_offsets({5.0: [-1], 6.0: [-2]}, [0.5], 0, {5.0: 8.0, 6.0: 9.0}, True)
    shared = taken.merged(Tares.unpacked(taken.checked(key, owner).packed))
    assert shared.offsets_of(5.0, 1) == ((-1,) if applies else (0,))
    assert shared.variances(1) == [0.25 * applies]
    again = shared.with_offsets({5.0: [-3], key: [-4]}, (), 0, {5.0: 8.0, key: owner}, True)
    assert again.checked(key, owner).offsets_of(5.0, 1) == (-3,)


@pytest.mark.parametrize(("settling", "is_steady"), [(0.0, True), (0.5, False)])
def test_a_load_that_still_settles_is_not_steady(tmp_path, settling, is_steady):
    times = np.arange(600) / 50
    load = 3 - settling * np.exp(-times / 4) + 0.5 * np.sin(17 * times)
    emulate = played(tmp_path, times, np.random.default_rng(0).normal(load, 0.005))
    running = advance(simulator(scalar(emulate, rate=50)), 11.5)
    why = running.agents["a"].sensor.rest(running.now).objection
    assert why == "" if is_steady else "not steady" in why


def test_a_tares_own_error_stays_in_the_bar():
    running = advance(simulator(scalar({"value": [3]})), 1)
    agent = running.agents["a"]
    agent.take_tares(running.now, Tares().with_offsets({key_of(agent.settings): [-3]}, [0.25], 0))
    assert advance(running, 0.1).agents["a"].std_error() == pytest.approx([0.25])


def test_the_shipped_accelerometer_takes_the_floor_away():
    trace = simulate(load_scenario("shaking_floor"), 15, trace=True).trace
    assert np.abs(trace.estimate[trace.time > 8, 0, 0] - 5).max() < 0.003


def test_a_tare_waits_for_a_level_and_then_shifts_it_with_no_doubt():
    emulate = {"value": [4], "tones": [{"amplitude": 1, "omega": 9}], "noise": 0.01}
    running = advance(simulator(scalar(emulate, rejection={"window": 4})), 0.1)
    agent = running.agents["a"]
    assert "too few samples" in agent.sensor.rest(running.now).objection
    assert not agent.sensor.rest(advance(running, 5).now).objection
    agent.take_tares(running.now, Tares().with_offsets({key_of(agent.settings): [-4]}, (), 0))
    masses, _ = masses_over(running, 3)
    assert (len(masses), np.abs(masses).max() < 0.005) == (300, True)
