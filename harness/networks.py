"""Builds scenarios and measures them, for the tests and the benchmarks."""

import csv
import json
from pathlib import Path

import numpy as np

from dlsq_ros.scenario.load import load_scenario
from dlsq_ros.tools.simulation.simulator import Simulator

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT.parent / "shared" / "data"

PAPER_H = np.array([[0.0479, 0.0176], [0.7514, 0.0724], [0.5931, 0.2320], [0.1329, 0.5721]])
PAPER_Z = np.array([10.0, 20.0, 30.0, 40.0])
PAPER_GRAPH = [[1], [2], [0, 3], [2]]
PAPER_SOLUTION = np.linalg.lstsq(PAPER_H, PAPER_Z, rcond=None)[0]


def lstsq(rows, levels):
    lengths = np.linalg.norm(rows, axis=0)
    return np.linalg.lstsq(rows / lengths, levels, rcond=None)[0] / lengths


def ring(size, two_way=True):
    steps = (-1, 1) if two_way else (-1,)
    return [sorted({(at + step) % size for step in steps} - {at}) for at in range(size)]


def random_digraph(random, size, chords, two_way=False):
    """In-neighbours of a ring with random chords, which is always strongly connected."""
    graph = [set(heard) for heard in ring(size, two_way)]
    for listener, sender in random.integers(size, size=(chords, 2)).tolist():
        graph[listener].add(sender)
        if two_way:
            graph[sender].add(listener)
    return [sorted(heard - {at}) for at, heard in enumerate(graph)]


def document(rows, levels, graph, solver="primal_dual", **top):
    """A scenario that deals the rows out in order to agents a1, a2, ..., with steady sensors."""
    agents = {}
    for at, share in enumerate(np.array_split(np.arange(len(rows)), len(graph))):
        agent = {"rows": rows[share].tolist(), "listens_to": [f"a{one + 1}" for one in graph[at]]}
        if len(share):
            agent["emulate"] = {"value": levels[share].tolist()}
        agents[f"a{at + 1}"] = agent
    return {"solver": solver, "rejection": "none", "agents": agents, **top}


def paper_document(solver="primal_dual", **top):
    return document(PAPER_H, PAPER_Z, PAPER_GRAPH, solver, **top)


def save(scenario, folder, name="scenario.yaml"):
    path = Path(folder) / name
    path.write_text(json.dumps(scenario, indent=1))
    return path


load = load_scenario


def simulator(scenario, seed=0):
    return Simulator(load(scenario), seed)


def worst_error(estimates, solution):
    return max(np.linalg.norm(np.subtract(one, solution)) for one in estimates) / np.linalg.norm(
        solution
    )


def error(running, solution):
    """max_i |x_i - y*| / |y*| over what the running agents have just published."""
    return worst_error((one[: len(solution)] for one in running.messages.values()), solution)


def advance(running, seconds):
    for _ in range(round(seconds * running.scenario.timing.rate)):
        running.step()
    return running


def rounds(running, solution, most, tolerance=1e-6):
    """Ticks until the error stays under `tolerance`, or inf if `most` are too few."""
    last_bad = 0
    for tick in range(1, most + 1):
        running.step()
        if not error(running, solution) < tolerance:
            last_bad = tick
        elif tick > 1.25 * last_bad + 100:
            break
    return last_bad + 1 if last_bad < most else np.inf


def table(name):
    return np.loadtxt(DATA / name, delimiter=",", skiprows=1, ndmin=2)


def longley():
    """Rows, levels and NIST's certified solution."""
    data = table("nist_longley/data.csv")
    certified = np.loadtxt(
        DATA / "nist_longley/certified.csv", delimiter=",", skiprows=1, usecols=1
    )
    return np.column_stack([np.ones(len(data)), data[:, 1:]]), data[:, 0], certified


def diabetes():
    from sklearn.datasets import load_diabetes

    rows, levels = load_diabetes(return_X_y=True)
    return rows, levels, lstsq(rows, levels)


def grenoble(solver, seed=0):
    """The 50 motes with their measured losses, a random problem on them, and its solution."""
    with (DATA / "grenoble_links/links.csv").open() as stream:
        links = [(int(r["src"]), int(r["dst"]), float(r["pdr"])) for r in csv.DictReader(stream)]
    links = [link for link in links if link[2] >= 0.1]
    graph = [[sender for sender, receiver, _ in links if receiver == at] for at in range(50)]
    losses = [{"from": f"a{a + 1}", "to": f"a{b + 1}", "loss": 1 - pdr} for a, b, pdr in links]
    random = np.random.default_rng(seed)
    rows, levels = random.normal(size=(50, 4)), random.normal(size=50)
    return document(rows, levels, graph, solver, faults={"links": losses}), lstsq(rows, levels)


def scalar(emulate, solver="relay", **top):
    """One agent with one sensor."""
    return {"solver": solver, "agents": {"a": {"rows": [[1]], "emulate": emulate}}, **top}


def played(folder, times, values, **keys):
    """An `emulate` block that plays these samples."""
    path = Path(folder) / f"played_{len(list(Path(folder).glob('played_*')))}.csv"
    table = np.column_stack([times, values])
    header = ",".join(["t (s)", "z", *(f"z{at}" for at in range(2, table.shape[1]))])
    np.savetxt(path, table, "%.17g", ",", header=header, comments="")
    return {"file": str(path), **keys}
