"""Four load cells with unknown gains, offsets and positions, under a platform that shakes."""

import io
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import numpy as np

from dlsq_ros import load_scenario, simulate
from dlsq_ros.tools.cli.main import main

from .networks import ring, save
from .scoreboard.rigs import CELLS

UNKNOWNS = ["mass", "moment_x", "moment_y"]
LOADS = np.array([[0, 0, 0], [20, 0, 0], [20, 5, 0], [20, 0, 4], [10, -2, -2], [30, 3, -4]], float)
#: Seconds that each load rests.
DWELL = 6


class Rig:
    def __init__(self, seed=0):
        self._random = random = np.random.default_rng(seed)
        places = random.normal([[1, 1], [1, -1], [-1, -1], [-1, 1]], 0.1) * [0.4, 0.3]
        shares = np.linalg.pinv(np.column_stack([np.ones(4), places]).T)
        self.rows = 9.81 * shares * np.array([[0.85], [1.0], [1.15], [0.95]])
        self.offsets = random.uniform(-50, 50, 4)

    def read(self, times, loads):
        """(n, 4) for `loads` (n, 3)."""
        angles = times[:, None] * 2 * np.pi
        shake = 5 * np.sin(1.7 * angles + np.arange(4)) + 3 * np.sin(11 * angles + np.arange(4) * 2)
        return self._random.normal(loads @ self.rows.T + self.offsets + shake, 0.3)

    def record(self, path, loads):
        times = np.arange(len(loads) * DWELL * 50) / 50
        table = np.column_stack([times, self.read(times, loads[(times // DWELL).astype(int)])])
        np.savetxt(path, table, "%.9g", ",", header="t (s),c0,c1,c2,c3", comments="")


class RandomRig:
    """Unequal gains, a reversed cell, and weights off their marks. Odd seeds bow by up to 1%.

    The others weigh up to ten times their known loads.
    """

    RATE, NOISE = 20, 0.02
    KNOWN = np.array(
        [
            [0, 0, 0],
            [10, 0, 0],
            [10, 2.5, 1],
            [10, -2.5, 1],
            [10, -2, -1.2],
            [10, 2, -1.2],
            [20, 0, 0],
        ]
    )

    def __init__(self, seed):
        self._random = random = np.random.default_rng([seed, 26])
        self._gains = random.uniform(0.7, 1.3, 4) * random.permutation([1, 1, 1, -1])
        self._offsets = random.uniform(-50, 50, 4)
        self._bows = seed % 2 * random.uniform(-0.01, 0.01) * random.uniform(0.7, 1, 4)
        mass = random.uniform(1, 20 if seed % 2 else 200)
        self.later = mass * np.array([1, *random.uniform(-0.15, 0.15, 2)])
        off_their_marks = self.KNOWN[:, :1] * random.normal(0, 0.003, (len(self.KNOWN), 3))
        self.placed = self.KNOWN + off_their_marks * [0, 1, 1]

    def record(self, path, loads):
        times = np.arange(len(loads) * DWELL * self.RATE) / self.RATE
        forces = loads[(times // DWELL).astype(int)] @ CELLS.T
        full = 20 * CELLS[0, 0]
        bowed = forces + 4 * self._bows * forces * (1 - forces / full) * (self._bows != 0)
        readings = self._gains * self._random.normal(bowed, self.NOISE) + self._offsets
        table = np.column_stack([times, readings])
        np.savetxt(path, table, "%.9g", ",", header="t (s),c0,c1,c2,c3", comments="")


def weigh_after_calibrating(seed, folder):
    """A random rig's errors in standard errors, (ticks, 3), and its last status message."""
    rig, log, new = RandomRig(seed), Path(folder, "log.csv"), Path(folder, "new.yaml")
    rig.record(log, rig.placed)
    scenario = bare_scenario("log.csv") | {"rate": rig.RATE}
    options = "--loads", write_loads(Path(folder, "loads.csv"), rig.KNOWN), "--output", new
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()) as complaints:
        status = main([str(word) for word in ("calibrate", save(scenario, folder), *options)])
    assert status == 0, complaints.getvalue()
    rig.record(log, np.array([rig.later] * 3))
    outcome = simulate(load_scenario(new), trace=True)
    late = outcome.trace.time > 2 * DWELL
    errors = (outcome.trace.estimate[late, 0] - rig.later) / outcome.trace.std_error[late, 0]
    return errors, outcome.agents["c0"].message


def write_loads(path, loads):
    starts = DWELL * np.arange(len(loads))
    table = np.column_stack([starts + 0.5, starts + DWELL - 0.5, loads])
    np.savetxt(path, table, "%g", ",", header=",".join(["start", "end", *UNKNOWNS]), comments="")
    return Path(path)


def bare_scenario(log):
    agents = {
        f"c{at}": {
            "listens_to": [f"c{one}" for one in heard],
            "emulate": {"file": log, "columns": [f"c{at}"]},
        }
        for at, heard in enumerate(ring(4))
    }
    return {"unknowns": UNKNOWNS, "solver": "relay", "rate": 25, "agents": agents}
