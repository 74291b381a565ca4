"""Four load cells with unknown gains, offsets and positions, under a platform that shakes."""

from pathlib import Path

import numpy as np

from .networks import ring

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
        np.savetxt(path, table, "%.9g", ",", header="t,c0,c1,c2,c3", comments="")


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
