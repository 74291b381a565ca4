"""What the console says, and when."""

import pytest

from dlsq_ros import AgentReport, Outcome, load_scenario
from dlsq_ros.estimation.items.item import Item
from dlsq_ros.ros.status import display
from dlsq_ros.ros.status.items import FirstTellings, pack_item, unpack_item
from dlsq_ros.ros.status.narrator import Narrator
from dlsq_ros.ros.status.outcome import from_json, to_json
from dlsq_ros.tools.simulation.simulator import Simulator

from harness.networks import advance


def weighing(mass, bar, truth=None):
    return Outcome(("mass",), truth, {"a": AgentReport("ok", "ok", (mass,), (bar,))})


@pytest.mark.parametrize(("bar", "count"), [(7.6, 0), (5.0, 0), (0.015, 1), (80, 1)])
def test_a_bar_that_has_shrunk_or_grown_severalfold_gets_one_line(bar, count):
    narrator = Narrator()
    assert len(narrator.lines(weighing(5, 7.6), 0)) == 2
    assert len(narrator.lines(weighing(5, bar), 10)) == count


def test_four_agents_only_say_what_they_wait_for_until_all_are_ok():
    running, narrator, printed = Simulator(load_scenario("four_agents"), 0), Narrator(), []
    while not any("4 ok" in line for line in printed):
        reports = advance(running, 0.5).reports()
        printed += narrator.lines(Outcome(("y1", "y2"), None, reports), running.now)
        assert running.now < 30
    assert 1 <= len(printed[:-5]) <= 4
    assert all(line.startswith("starting: waiting for") for line in printed[:-5])


def test_a_lasting_trouble_is_not_passed_off_as_starting():
    report = AgentReport("warn", "the rows disagree", (5.0,), (1.0,))
    outcome, narrator = Outcome(("mass",), None, {"a": report, "b": report}), Narrator()
    printed = [line for half in range(12) for line in narrator.lines(outcome, half / 2)]
    assert printed[-1] == "  a, b: the rows disagree"


@pytest.mark.parametrize(
    ("outcome", "words"),
    [
        (weighing(5.012345, 0.0213, (5.0,)), "a: ok; mass 5.012 +- 0.021; error 0.25%"),
        (weighing(0.012345, 0.0213, (0.0,)), "mass 0.012 +- 0.021; error 0.6 standard errors"),
    ],
)
def test_digits_end_at_the_standard_error_and_an_error_says_what_it_is_in(outcome, words):
    assert display.lines(outcome, "")[1].endswith(words)


def test_the_headline_compares_a_report_only_with_the_truth_of_its_own_moment():
    reports = {"old": AgentReport("ok", "ok", (0.2,), (0.1,))}
    reports["new"] = AgentReport("ok", "ok", (8.08,), (0.1,))
    outcome = Outcome(("mass",), (8.0,), reports, references={"old": (0.0,), "new": (8.0,)})
    assert display.headline(outcome) == "2 ok; true answer 8; error 1%"


def test_items_and_the_error_budget_survive_the_result_file():
    report = AgentReport("ok", "ok", (1.0,), (0.1,), error_budget={"noise": (0.1,)})
    items = Item(1, 2.0, 3.0, (0.5,), (0.01,)), Item(2, 4.0, 5.0, reason="too brief")
    outcome = Outcome(("mass",), None, {"a": report}, items=items)
    assert from_json(to_json(outcome)) == outcome
    assert tuple(unpack_item(pack_item(one)) for one in items) == items
    assert [unpack_item(text) for text in ("", "[]", '{"number": 1}')] == [None] * 3


def test_an_item_counts_once_but_its_number_may_return_in_a_new_run():
    tellings = FirstTellings()
    told = [Item(1, 0.0, 1.0, (0.5,)), Item(1, 0.1, 1.1, (0.5,)), Item(1, 7.0, 8.0, (0.6,))]
    assert [tellings.is_new(item) for item in told] == [True, False, True]
