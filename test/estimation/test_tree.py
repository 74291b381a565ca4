"""tree: exact in finite time, in small messages, and mending itself."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import shortest_path

from dlsq_ros.estimation.agent.agent import Agent

from harness.networks import (
    advance,
    document,
    error,
    lstsq,
    random_digraph,
    ring,
    rounds,
    simulator,
)

SIZE = 12


def diameter(graph, without=()):
    links = np.array([[other in heard for other in range(len(graph))] for heard in graph])
    links = np.delete(np.delete(links, without, 0), without, 1)
    return int(shortest_path(csr_matrix(links), unweighted=True).max())


def network(size, unknowns=3, seed=0, **top):
    random = np.random.default_rng(seed)
    rows, levels = (
        random.normal(size=(size + unknowns, unknowns)),
        random.normal(size=size + unknowns),
    )
    graph = random_digraph(random, size, size // 3, two_way=True)
    return rows, levels, graph, simulator(document(rows, levels, graph, "tree", **top), seed)


@settings(max_examples=25)
@given(st.integers(1, 20), st.integers(1, 5), st.integers(0, 2**32))
def test_exact_within_three_diameters_and_three(size, unknowns, seed):
    rows, levels, graph, running = network(size, unknowns, seed)
    assert rounds(running, lstsq(rows, levels), 200, 1e-8) <= 3 * diameter(graph) + 3


def test_loss_typically_costs_less_than_as_much_again():
    shares = []
    for seed in range(9):
        rows, levels, graph, running = network(16, seed=seed, faults={"loss": 0.3})
        shares.append(rounds(running, lstsq(rows, levels), 300, 1e-8) / (3 * diameter(graph) + 3))
    assert np.median(shares) <= 2


@pytest.mark.long
def test_a_message_fits_one_packet_whatever_the_networks_size():
    sizes = set()
    for size in (10, 150):
        rows = np.random.default_rng(0).normal(size=(size, 6))
        graph = random_digraph(np.random.default_rng(0), size, size, two_way=True)
        scenario = document(rows, rows.sum(axis=1), graph, "tree")
        for agent in scenario["agents"].values():
            agent["emulate"]["noise"] = 0.1
        sizes |= {one.nbytes for one in advance(simulator(scenario), 0.5).messages.values()}
    assert max(sizes) + 100 <= 1400  # with the headers of CDR and RTPS


def mends(running, truths, ticks):
    """Whoever has an error bar holds one of `truths`, and in the end all hold the last."""
    judged = 0
    for _ in range(ticks):
        running.step()
        for agent in running.agents.values():
            if agent.std_error() is not None:
                assert any(np.allclose(agent.estimate(), one, rtol=1e-9) for one in truths)
                judged += 1
    assert judged
    assert all(agent.std_error() is not None for agent in running.agents.values())
    assert error(running, truths[-1]) < 1e-9


@pytest.mark.sweep(every=3)
@pytest.mark.parametrize("loss", [0, 0.3])
@pytest.mark.parametrize("place", ["root", "inner", "leaf"])
def test_the_survivors_reach_their_own_solution_and_take_the_dead_back(place, loss):
    rows, levels = np.split(np.random.default_rng(1).normal(size=(SIZE, 4)), [3], axis=1)
    graph = random_digraph(np.random.default_rng(1), SIZE, 3, two_way=True)
    scenario = document(rows, levels[:, 0], graph, "tree", faults={"loss": loss})
    running = advance(simulator(scenario), 1.2)
    parents = {name: agent.solver.router.parent for name, agent in running.agents.items()}
    places = {
        "root" if parent is None else "inner" if name in parents.values() else "leaf": name
        for name, parent in parents.items()
    }
    victim, at = running.agents.pop(places[place]), int(places[place][1:]) - 1
    whole, left = lstsq(rows, levels[:, 0]), lstsq(np.delete(rows, at, 0), np.delete(levels, at))
    mends(running, [whole, left], 200 + 3 * diameter(graph, [at]))
    assert all(
        f"no word from {places[place]}" in running.reports()[one].message for one in running.agents
    )
    running.agents[places[place]] = Agent(victim.settings, incarnation=9)
    mends(running, [left, whole], 100)


def cut(running, links):
    """Silences these (sender, receiver) pairs, and no others."""
    everything = type(running.radio).arrivals
    running.radio.arrivals = lambda tick: [
        one for one in everything(running.radio, tick) if one[:2] not in links
    ]


def test_a_partition_solves_each_side_and_heals():
    rows, levels = np.random.default_rng(2).normal(size=(8, 2)), np.arange(8.0)
    running = advance(simulator(document(rows, levels, ring(8), "tree")), 1.2)
    cut(running, {("a4", "a5"), ("a5", "a4"), ("a8", "a1"), ("a1", "a8")})
    reports = advance(running, 2.1).reports()
    sides = lstsq(rows[:4], levels[:4]), lstsq(rows[4:], levels[4:])
    for name, side in zip(("a2", "a7"), sides, strict=True):
        np.testing.assert_allclose(reports[name].estimate, side)
        assert (reports[name].status, bool(reports[name].std_error)) == ("warn", True)
    cut(running, set())
    mends(running, [*sides, lstsq(rows, levels)], 20)
    assert {report.status for report in running.reports().values()} == {"ok"}


@pytest.mark.parametrize("upward", [True, False])
def test_a_link_that_fails_one_way_is_gone_round(upward):
    rows, levels, graph, running = network(SIZE)
    child = next(
        name for name, one in advance(running, 1.2).agents.items() if one.solver.router.parent
    )
    link = child, running.agents[child].solver.router.parent
    cut(running, {link if upward else link[::-1]})
    mends(running, [lstsq(rows, levels)], 200 + 3 * diameter(graph))
    assert "works only one way" in running.reports()[child].message
