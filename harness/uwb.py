"""The outdoor UWB runs of Hanyang University, with one agent an anchor on a ring."""

import numpy as np

from dlsq_ros import load_scenario, simulate

from .networks import DATA, ring
from .signals import rms

RUNS = ("LOS_A1", "LOS_B3", "NLOS_A2", "NLOS_B4")
ANCHORS = ("A3", "A5", "A9", "A12")
TAG_HEIGHT = 1.0
SIGMA = 0.1  # the ranges' bias
MOTION_HZ = 0.3


def scenario(folder):
    agents = {}
    for name, heard in zip(ANCHORS, ring(len(ANCHORS)), strict=True):
        x, y, z = _table(folder / f"{name}.csv")[0, 3:6]
        agents[name] = {
            "measures": [{"range_from": [x, y, z - TAG_HEIGHT]}],
            "sigma": [SIGMA],
            "listens_to": [ANCHORS[at] for at in heard],
            "emulate": {"file": folder / f"{name}.csv", "columns": ["field.distanceFromTag"]},
        }
    top = {"unknowns": ["x", "y"], "solver": "relay", "motion": {"hz": MOTION_HZ}, "rate": 20}
    return {**top, "agents": agents}


def score(run):
    """The share of time vouched for, our RMS error, the authors', and how often the bars cover."""
    folder = DATA / "uwb_hanyang" / run
    trace = simulate(load_scenario(scenario(folder)), trace=True).trace
    start = min(_table(folder / f"{name}.csv")[0, 0] for name in ANCHORS)
    track, theirs = _table(folder / "trajectory.csv"), _table(folder / "LS.csv")
    track = track[np.abs(track[:, 3]) < 0.5]  # as the authors do

    def errors(nanoseconds, points):
        truth = [np.interp(nanoseconds, track[:, 0], track[:, axis]) for axis in (1, 2)]
        inside = (nanoseconds >= track[0, 0] + 2e9) & (nanoseconds <= track[-1, 0])
        return (points - np.transpose(truth))[..., inside, :], inside

    ours, inside = errors(start + 1e9 * trace.time, trace.estimate.swapaxes(0, 1))
    bars = trace.std_error.swapaxes(0, 1)[:, inside]
    vouched = np.isfinite(bars).all(axis=2)
    in_bars = np.abs(ours[vouched]) / bars[vouched]
    return {
        "vouched": float(vouched.mean()),
        "rms": rms(np.linalg.norm(ours[vouched], axis=1)),
        "theirs": rms(np.linalg.norm(errors(theirs[:, 0], theirs[:, 1:3])[0], axis=1)),
        "within 2": float(np.mean(in_bars < 1.96)),
        "within 6": float(np.mean(in_bars < 6)),
    }


def _table(path):
    return np.loadtxt(path, delimiter=",", skiprows=1)
