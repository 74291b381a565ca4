"""What is chosen for a scenario that does not say: the solver and the links."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse import csgraph

from dlsq_ros import load_scenario, simulate
from dlsq_ros.scenario.links import chosen_links
from dlsq_ros.scenario.network import prepare
from dlsq_ros.scenario.parameters import nodes
from dlsq_ros.scenario.parameters.forms import as_entry
from dlsq_ros.scenario.parse import parse_recorded

from harness.networks import document, ring

ONE_AGENT = "agents:\n  a: {rows: [[1]], emulate: {value: [1]}}  # the only one\n"


def ring_of(size, two_way=True, **top):
    scenario = document(np.ones((size, 1)), np.ones(size), ring(size, two_way))
    del scenario["solver"]
    return scenario | top


def unlinked(size):
    agents = {f"a{at}": {"rows": [[1]], "emulate": {"value": [at]}} for at in range(size)}
    return {"rejection": "none", "agents": agents}


def parameters_of(scenario, name):
    member = replace(scenario.members[name], settings=prepare(scenario).settings[name])
    return nodes.for_agent(member, [])


def node_settings(**parameters):
    return nodes.read_agent(as_entry(parameters, "a", nodes.AGENT), "a").member.settings


@pytest.mark.parametrize(
    ("size", "two_way", "method", "reason"),
    [
        (32, True, "relay", "at most 32"),
        (33, True, "tree", "more than 32"),
        (33, 0, "relay", "two"),
    ],
)
def test_auto_follows_the_size_and_the_links(size, two_way, method, reason):
    scenario = load_scenario(ring_of(size, two_way))
    assert {role.solver.method for role in scenario.roles()} == {scenario.solver.method} == {method}
    assert reason in scenario.solver_reason


def test_auto_gives_ranges_to_relay_however_many():
    agents = {
        f"a{at}": {"measures": [{"range_from": [at, at**2]}], "emulate": {"value": [1]}}
        for at in range(40)
    }
    assert load_scenario({"unknowns": ["x", "y"], "agents": agents}).solver.method == "relay"


@pytest.mark.parametrize("solver", [{"kappa1": 1, "kappa2": 1}, {"undirected": False}])
def test_an_option_of_the_papers_solver_names_it(solver):
    scenario = load_scenario(ring_of(3, solver=solver))
    assert (scenario.solver.method, scenario.solver_reason) == ("primal_dual", "")


def test_auto_keeps_an_option_that_relay_and_tree_share():
    scenario = ring_of(40, solver={"exclude_misfits": True})
    for agent in scenario["agents"].values():
        agent["sigma"] = [1]
    solver = load_scenario(scenario).solver
    assert (solver.method, solver.exclude_misfits) == ("tree", True)


def test_auto_can_be_asked_for_in_place_of_a_named_solver():
    assert load_scenario("four_agents").solver.method == "primal_dual"
    assert load_scenario("four_agents", solver="auto").solver.method == "relay"


@pytest.mark.parametrize("text", [ONE_AGENT, ONE_AGENT + "...\n", "solver:\n" + ONE_AGENT])
def test_a_bag_tells_an_old_default_from_the_new(tmp_path, text):
    (tmp_path / "net.yaml").write_text(text)
    recorded = load_scenario(tmp_path / "net.yaml").text
    assert parse_recorded(recorded, "bag").solver.method == "relay"
    assert parse_recorded(text, "bag").solver.method == "primal_dual"
    assert ("# the only one" in recorded) == (text == ONE_AGENT)


def test_a_node_that_is_told_no_solver_runs_relay_unless_it_has_the_papers_gains():
    assert node_settings(rows="[[1]]").solver.method == "relay"
    papers = parameters_of(load_scenario("four_agents"), "a1")
    unnamed = {key: value for key, value in papers.items() if not key.startswith("solver")}
    assert node_settings(**unnamed).solver.method == "primal_dual"


@pytest.mark.parametrize("size", [2, 3, 5, 6, 7, 9, 27, 100, 729, 2000])
def test_chosen_links_are_short_two_way_and_survive_any_one_agent(size):
    links = chosen_links([str(at) for at in range(size)])
    ends = np.array([(one, other) for one, heard in links.items() for other in heard], dtype=int)
    graph = sparse.csr_matrix((np.ones(len(ends)), ends.T))
    assert (graph != graph.T).nnz == 0
    assert not graph.diagonal().any()
    assert max(map(len, links.values())) <= 6
    some = range(0, size, 1 + size // 100)
    assert csgraph.shortest_path(graph, indices=some).max() <= 1.3 * np.log2(size)
    for dead in some:
        alive = np.arange(size) != dead
        assert csgraph.connected_components(graph[alive][:, alive])[0] == 1


@pytest.mark.parametrize(("size", "method"), [(2, "relay"), (35, "tree")])
def test_a_scenario_with_no_links_reaches_the_solution(size, method):
    scenario = load_scenario(unlinked(size))
    assert (scenario.solver.method, scenario.has_chosen_links) == (method, True)
    for report in simulate(scenario, 0.3).agents.values():
        assert report.estimate == pytest.approx([(size - 1) / 2])


@pytest.mark.parametrize(
    ("top", "second", "expected"),
    [
        ({}, {"emulate": {"value": [2]}}, True),
        ({}, {"rows": []}, True),
        ({"expect_misfit": False}, {"emulate": {"value": [2]}}, False),
        ({"truth": {"steps": [[0, 1]]}}, {"emulate": {"noise": 1}}, False),
        ({}, {"emulate": {"value": [2]}, "sensor": {"topic": "t", "fields": ["x"]}}, False),
        ({"expect_misfit": True}, {"sensor": {"topic": "t", "fields": ["x"]}}, True),
    ],
)
def test_only_levels_written_by_hand_are_expected_to_disagree(top, second, expected):
    agents = {"a": {"rows": [[1]], "emulate": {"value": [1]}}, "b": {"rows": [[1]], **second}}
    scenario = load_scenario({"agents": agents, **top})
    assert {role.expect_misfit for role in scenario.roles()} == {expected}
    assert node_settings(**parameters_of(scenario, "a")).expect_misfit == expected


def test_a_node_expects_a_misfit_unasked_only_from_an_older_file_for_emulators():
    older = parameters_of(load_scenario("four_agents"), "a1")
    del older["expect_misfit"]
    assert node_settings(**older).expect_misfit
    assert not node_settings(**older, **{"sensor.topic": "t", "sensor.fields": "x"}).expect_misfit
    assert not node_settings(rows="[[1]]").expect_misfit


def test_reading_a_nodes_parameters_does_not_load_scipy():
    code = "import sys, dlsq_ros.scenario.parameters.nodes; print('scipy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


@pytest.mark.parametrize("method", [{"solver": "primal_dual"}, {"rejection": "washout"}])
def test_items_give_way_to_a_method_that_is_asked_for_and_cannot_weigh_them(method):
    scenario = load_scenario("checkweigher", **method)
    assert scenario.items is None
    assert "cannot weigh items" in scenario.warnings[0]
    assert load_scenario("checkweigher", solver="tree").items.above == 1
