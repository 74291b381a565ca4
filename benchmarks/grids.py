"""Many unknowns: DC state estimation on PYPOWER's 118 and 300 buses, and `check` at the limits."""

import json
import tempfile

import numpy as np
from measuring import print_table, timed
from pypower import api

from dlsq_ros.estimation.agent.methods import SOLVERS

from harness.live import DLSQ, error_of
from harness.networks import advance, document, lstsq, random_digraph, save, simulator


def main():
    with tempfile.TemporaryDirectory() as folder:
        small = grid(api.case118())[0]
        random = np.random.default_rng(0)
        rows = random.normal(size=(2000, 200)).round(2)
        large = document(rows, rows[:, 0], random_digraph(random, 2000, 2000, two_way=True))
        print_table(
            ("dlsq check", "Solver", "Seconds", "Peak MB"),
            (
                (name, solver, *timed(*DLSQ, "check", write(one, folder), "--solver", solver)[:2])
                for name, one in (("118 buses", small), ("2000 agents, 200 unknowns", large))
                for solver in SOLVERS
            ),
        )
        running = simulator(small)
        largest = max(
            one.nbytes for _ in range(30) for one in advance(running, 0.01).messages.values()
        )
        print(f"\nrelay's largest message on 118 buses: {largest} bytes")
        scenario, solution = grid(api.case300())
        seconds, megabytes, output = timed(
            *DLSQ, "simulate", save(scenario, folder), "--duration", 0.3, "--json"
        )
        error = error_of(json.loads(output), solution)
        print(
            f"300 buses with relay: off by {error:.1e}, in {seconds:.0f} s and {megabytes:.0f} MB"
        )


def write(scenario, folder):
    path = save({}, folder)
    path.write_text(json.dumps(scenario))  # on one line, to stay within the limit of a file's size
    return path


def grid(case):
    """Each bus meters its injection and the lines that start there. The first is the reference."""
    places = {int(number): at for at, number in enumerate(case["bus"][:, 0])}
    size, random = len(places), np.random.default_rng(0)
    rows, heard = [[np.zeros(size)] for _ in places], [set() for _ in places]
    for line in case["branch"]:
        start, end, flow = places[int(line[0])], places[int(line[1])], np.zeros(size)
        flow[[start, end]] = np.array([1, -1]) / (line[3] * (line[8] or 1))
        rows[start][0] += flow
        rows[end][0] -= flow
        rows[start].append(flow)
        heard[start].add(end)
        heard[end].add(start)
    angles = np.radians(case["bus"][1:, 8] - case["bus"][0, 8])
    blocks = [np.array(own)[:, 1:] for own in rows]
    levels = [random.normal(block @ angles, 0.01) for block in blocks]
    agents = {
        f"b{at}": {
            "rows": [{f"t{one}": row[one] for one in np.flatnonzero(row)} for row in block],
            "sigma": [0.01] * len(block),
            "listens_to": [f"b{one}" for one in sorted(heard[at])],
            "emulate": {"value": levels[at].tolist()},
        }
        for at, block in enumerate(blocks)
    }
    scenario = {
        "unknowns": [f"t{at}" for at in range(size - 1)],
        "solver": "relay",
        "agents": agents,
    }
    return scenario, lstsq(np.vstack(blocks), np.concatenate(levels))
