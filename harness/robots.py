"""Three robots that drive, turn, and take bearings to a target that moves."""

import numpy as np

from .networks import ring

NAMES = ("r1", "r2", "r3")
NOISE = 0.005


def target(time):
    return np.stack([2 * np.sin(0.4 * time), 1.5 * np.cos(0.3 * time)], axis=-1)


def pose(robot, time):
    """x, y and yaw. The robots spin, so their bearings wrap."""
    angle = 2.1 * robot + 0.1 * time
    return 7 * np.cos(angle), 6 * np.sin(angle), (0.8 + 0.3 * robot) * time


def bearing(robot, time, random):
    """In the robot's frame, from a camera that shakes."""
    x, y, yaw = pose(robot, time)
    east, north = target(time) - (x, y)
    seen = np.arctan2(north, east) - yaw + 0.05 * np.sin((11 + robot) * time)
    return float(np.angle(np.exp(1j * random.normal(seen, NOISE))))


def scenario(**top):
    agents = {
        name: {
            "measures": [{"bearing_from": {"topic": f"/{name}/odom"}}],
            "listens_to": [NAMES[at] for at in heard],
            "sensor": {"topic": f"/{name}/bearing", "fields": ["vector.z"]},
        }
        for name, heard in zip(NAMES, ring(3), strict=True)
    }
    keys = {"unknowns": ["x", "y"], "solver": "relay", "motion": {"hz": 0.2}, "rate": 25}
    return {**keys, "agents": agents, **top}
