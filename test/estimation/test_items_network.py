"""Items in a network: the agents agree on each, and its bar holds all that they know."""

from dataclasses import replace

import numpy as np
import pytest

from dlsq_ros import load_scenario, simulate
from dlsq_ros.estimation.agent.agent import Agent
from dlsq_ros.estimation.agent.calibrated import Calibrated
from dlsq_ros.estimation.agent.item_link import REPEATED, ItemLink
from dlsq_ros.estimation.agent.items import SENSOR_SICK, SENSORS_DISAGREE
from dlsq_ros.estimation.agent.tares import Tares, key_of
from dlsq_ros.estimation.core.wire import MalformedPayload
from dlsq_ros.estimation.items.item import Item

from harness import lines
from harness.networks import ring, simulator
from harness.scoreboard.rigs import CELLS

COUNT = 6
PACKS = lines.packs(np.random.default_rng(0), COUNT, rate=100, first=1.0)
FOUR = lines.four_cells(PACKS)
END = PACKS.off[-1] + 0.3
#: A fault begins here, between the third pack and the fourth.
BREAK = PACKS.on[3] - 0.12


def scenario(folder, rows=CELLS, z=FOUR, **top):
    return lines.scenario_of(PACKS.t, rows, z, PACKS.above, folder, **top)


def broken(z, reading):
    z, late = z.copy(), PACKS.t > BREAK
    z[late, 0] = reading(z[late, 0])
    return z


def results(told):
    return [(item.number, item.estimate, item.std_error, item.reason) for item, _ in told]


def items_of(document):
    running = simulator(document)
    lines.tellings(running, END)
    return running.items


def assert_right(items, widest):
    for item in items:
        mass = PACKS.masses[np.argmin(np.abs(PACKS.off - item.end))]
        assert abs(item.estimate[0] - mass) < 4 * item.std_error[0] < 4 * widest


@pytest.mark.parametrize("solver", ["relay", pytest.param("tree", marks=pytest.mark.long)])
def test_under_loss_every_agent_gives_each_item_once_and_soon(solver, tmp_path):
    document = scenario(tmp_path, solver=solver, faults={"loss": 0.3})
    for agent, heard in zip(document["agents"].values(), ring(4), strict=True):
        agent["listens_to"] = [f"a{at + 1}" for at in heard]
    running = simulator(document)
    told = lines.tellings(running, END)
    assert [item.number for item in running.items] == [1, 2, 3, 4, 5, 6]
    assert_right(running.items, widest=0.001)
    for own in told.values():
        assert results(own) == results(told["a1"])
        assert [item.end for item, _ in own] == pytest.approx(PACKS.off + 0.03, abs=0.04)
        assert np.all([time for _, time in own] < PACKS.off + 0.2)


@pytest.mark.long
@pytest.mark.parametrize("name", ["a1", "a2", "a3", "a4"])
def test_whichever_agent_restarts_the_numbers_go_on_and_none_comes_twice(name, tmp_path):
    long_run = lines.packs(np.random.default_rng(1), 12, rate=100, first=1.0)
    events = [{"at": 2.4, "stop": name}, {"at": 4.4, "start": name}]
    z = lines.four_cells(long_run)
    running = simulator(lines.scenario_of(long_run.t, CELLS, z, 0.25, tmp_path, events=events))
    told = lines.tellings(running, long_run.off[-1] + 0.3)
    restarted = results(told.pop(name))
    everything, *others = map(results, told.values())
    assert all(one == everything for one in others)
    assert [number for number, *_ in everything] == list(range(1, len(everything) + 1))
    assert len(everything) >= 10
    assert restarted == everything[:3] + everything[-5:]


def test_one_agent_with_one_row_weighs_items_through_the_python_api(tmp_path):
    outcome = simulate(load_scenario(scenario(tmp_path, np.ones((1, 1)), PACKS.y[:, :1])))
    assert len(outcome.items) == COUNT
    assert_right(outcome.items, widest=0.001)


def test_a_cell_whose_gain_changes_widens_the_bar_of_the_very_next_item(tmp_path):
    items = items_of(scenario(tmp_path, z=broken(FOUR, lambda z: 0.97 * z)))
    assert_right(items[:3], widest=0.001)
    for item, mass in zip(items[3:], PACKS.masses[3:], strict=True):
        assert 0.003 < abs(item.estimate[0] - mass) < 1.5 * item.std_error[0] < 0.01


def test_items_on_a_frozen_cell_that_has_no_spare_are_counted_and_get_no_value(tmp_path):
    items = items_of(scenario(tmp_path, lines.ROWS, broken(PACKS.z, lambda z: 0 * z + 0.01)))
    assert [item.reason for item in items] == [""] * 3 + [SENSOR_SICK] * 3


def test_items_on_a_cell_that_reads_only_noise_get_no_value(tmp_path):
    noise = np.random.default_rng(0).normal
    items = items_of(scenario(tmp_path, z=broken(FOUR, lambda z: noise(0 * z, 0.002))))
    assert [item.reason for item in items] == [""] * 3 + [SENSORS_DISAGREE] * 3


def test_a_tare_is_subtracted_and_its_error_is_in_the_bar(tmp_path):
    running = simulator(scenario(tmp_path, np.ones((1, 1)), PACKS.y[:, :1] + 7))
    agent = running.agents["a1"]
    agent.take_tares(0.0, Tares().with_offsets({key_of(agent.settings): [-7.0]}, [0.01], 1.0))
    lines.tellings(running, END)
    assert [item.estimate[0] for item in running.items] == pytest.approx(PACKS.masses, abs=0.002)
    assert [item.std_error[0] for item in running.items] == pytest.approx([0.01] * 6, rel=0.01)


def test_the_calibrations_error_is_taken_at_each_items_own_weight(tmp_path):
    document = scenario(tmp_path, np.ones((1, 1)), PACKS.y[:, :1], unknowns=["mass"])
    running = simulator(document)
    one_percent = {"mass": Calibrated((0.0, 1.0), np.array([[0.01, 0.0]]))}
    running.agents["a1"] = Agent(replace(running.agents["a1"].settings, calibrated=one_percent))
    lines.tellings(running, END)
    bars = [item.std_error[0] for item in running.items]
    assert bars == pytest.approx(0.01 * PACKS.masses, rel=0.02)


def test_agents_with_other_items_refuse_each_other(tmp_path):
    running = simulator(scenario(tmp_path, lines.ROWS, PACKS.z))
    running.agents["a2"] = Agent(replace(running.agents["a2"].settings, items=None))
    lines.tellings(running, 0.1)
    assert all("another scenario" in one.message for one in running.reports().values())


def weighed_at(end):
    return Item(0, end - 0.5, end, (1.0, 2.0), (0.1, 0.2))


def test_a_listener_that_was_cut_off_catches_up_on_its_own_clock():
    weigher, listener = ItemLink(2), ItemLink(2)
    assert listener.news(100.0) == []
    for end in range(1, REPEATED + 2):
        weigher.announce(weighed_at(end))
    weigher.announce(Item(0, 20.0, 21.0, reason="défaut"))
    for _ in range(2):
        listener.hear(weigher.numbers, clock_offset=100.0)
    expected = [replace(one, start=one.start + 100, end=one.end + 100) for one in weigher.news(0)]
    assert listener.news(130.0) == expected[-REPEATED:]
    assert listener.news(131.0) == []


def test_an_agent_that_takes_over_goes_on_from_the_last_item_and_repeats_none():
    first, second = ItemLink(2), ItemLink(2)
    first.announce(weighed_at(1.0))
    first.announce(weighed_at(2.0))
    second.hear(first.numbers, 0.0)
    assert [item.number for item in second.news(1.5)] == [2]
    second.announce(weighed_at(2.01))
    second.announce(weighed_at(3.0))
    assert [(item.number, item.end) for item in second.news(3.1)] == [(3, 3.0)]


@pytest.mark.parametrize(
    "numbers", [[], [1, 5], [1, 0.5, 0, 1, 1, 3], [1, 1, 0, 1, 0, 5, 1, 5], [1, 1, 0, 1, -1, 4]]
)
def test_a_section_of_another_layout_is_refused(numbers):
    with pytest.raises(MalformedPayload):
        ItemLink(2).hear(np.array(numbers, float), 0.0)


@pytest.mark.long
@pytest.mark.parametrize("name", lines.RECORDINGS)
def test_each_stay_of_a_recording_that_ends_is_one_item_at_its_level(name, data, tmp_path):
    stays, items = lines.play_recording(data, name, tmp_path)
    assert [item.reason for item in items] == [""] * len(stays)
    for item, (start, end, level, known_to) in zip(items, stays, strict=True):
        assert item.start < start and end < item.end + 0.5
        assert abs(item.estimate[0] - level) < 3 * np.hypot(item.std_error[0], known_to)
