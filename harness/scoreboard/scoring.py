"""Plays a signal or a rig through the simulator, and scores each unknown at every sample.

The peer solves each sample centrally, and takes the best trailing Hann mean of that, with or
without a median of three. Its length is picked with hindsight.
"""

import json
from dataclasses import dataclass, replace

import numpy as np
from scipy import signal

from dlsq_ros import load_scenario
from dlsq_ros.estimation.core.samples import Playback, Recording
from dlsq_ros.tools.simulation.simulator import Played, Simulator

from ..networks import document, ring
from .levels import Record
from .rigs import Rig

#: Scoring starts after so many seconds, and samples.
FIRST_SECOND, FIRST_SAMPLE = 5, 50


@dataclass
class Score:
    #: Our mean error, and our median error bar, over the peer's mean error, in the first unknown.
    error: float
    width: float
    #: Shares of the time: with an error bar; with some unknown beyond 6 of them; and, of the time
    #: with a bar, with the first unknown within 2.
    vouched: float
    wrong: float
    covered: float
    #: The worst of the other unknowns' errors. NaN if none has one right answer.
    others: float = np.nan


def overall(scores):
    """Geometric means of the ratios, and plain means of the shares."""
    error, width, *shares, others = np.transpose([list(vars(one).values()) for one in scores])
    means = (_geometric_mean(ratios) for ratios in (error, width))
    others = _geometric_mean(others[~np.isnan(others)])
    return Score(*means, *np.mean(shares, axis=1).tolist(), others)


def _geometric_mean(ratios):
    return float(np.exp(np.log(ratios).mean())) if len(ratios) else np.nan


def recorded(folder):
    """A public recording, as a rig. One of a single sensor has the row [1]."""
    table = np.genfromtxt(folder / "data.csv", delimiter=",", skip_header=1)
    reference, times = json.loads((folder / "ref.json").read_text()), table[:, 0]
    level, known_to = np.full((2, len(times)), np.nan)
    for start, end, value, uncertainty in reference["segments"]:
        inside = (start <= times) & (times <= end)
        level[inside], known_to[inside] = value, uncertainty
    return Rig(times, table[:, 1:], np.array(reference.get("rows", [[1.0]])), level, known_to)


def as_rig(record):
    return Rig(record.t, record.z[:, None], np.ones((1, 1)), record.level, record.known_to)


def first_seconds(rig, seconds):
    return rig.only(rig.t <= seconds)


def centrally(rig, unknown=0):
    """One unknown of each sample. Sensors that keep their own times are interpolated."""
    taken = np.isfinite(rig.z)
    count = round(taken.sum(axis=0).mean())
    times = rig.t if taken.all() else np.linspace(rig.t[0], rig.t[-1], count)
    columns = zip(rig.z.T, taken.T, strict=True)
    z = np.column_stack([np.interp(times, rig.t[has], one[has]) for one, has in columns])
    at = np.minimum(np.searchsorted(rig.t, times - 1e-9), len(rig.t) - 1)
    known_to = (rig.known_to + 0 * rig.t)[at]
    solved = z @ np.linalg.pinv(rig.rows)[unknown]
    return Record(times - times[0], solved, rig.truth[at, unknown], known_to)


def simulator_of(rig, solver="relay", one_agent=False, clocks=0.0, delays=0.0, **top):
    """Each sensor is an agent on a two-way ring.

    `clocks` are added to each sensor's stamps. With `delays`, it is that late, and does not say so.
    """
    count, times = len(rig.rows), centrally(rig).t
    rate = (len(times) - 1) / times[-1]
    rate = round(min(rate, 200) if count == 1 else np.clip(rate, 50, 200), 3)
    graph = [[]] if one_agent else ring(count)
    top = {"rejection": "spectral", "rate": rate, "expect_misfit": False, **top}
    scenario = load_scenario(document(rig.rows, np.zeros(count), graph, solver, **top))
    sensors, shares = {}, np.array_split(np.arange(count), len(graph))
    for name, share in zip(scenario.members, shares, strict=True):
        taken = np.isfinite(rig.z[:, share]).any(axis=1)
        arrivals = rig.t[taken] - rig.t[0] + np.broadcast_to(delays, count)[share[0]]
        stamps = arrivals + np.broadcast_to(clocks, count)[share[0]]
        sensors[name] = Playback(Recording((), stamps, rig.z[taken][:, share], arrivals))
    return Simulator(scenario, 0, Played(sensors))


def watch(simulator, times, unknowns=0):
    """The first agent's estimate and error bar of `unknowns` at `times`; NaN if there is none."""
    now, ticks = [], []
    while not ticks or simulator.now < times[-1] - 1e-9:
        simulator.step()
        agent = simulator.agents["a1"]
        none = np.full(agent.settings.dimension, np.nan)
        now.append(simulator.now)
        ticks.append(
            [none if one is None else one for one in (agent.estimate(), agent.std_error())]
        )
    tick = np.minimum(np.searchsorted(now, times - 1e-9), len(now) - 1)
    return np.array(ticks)[tick].swapaxes(0, 1)[..., unknowns]


def moving_averages(record):
    z, rate = record.z, (len(record.t) - 1) / record.t[-1]
    median = np.r_[z[:2], np.median([z[2:], z[1:-1], z[:-2]], axis=0)]
    for length in np.unique(np.geomspace(1, max(200, 20 * rate), 32).astype(int)):
        weights = np.hanning(length + 2)[1:-1]
        total = np.cumsum(np.r_[weights, np.zeros(len(z))])[: len(z)]
        for samples in (z, median):
            yield z[0] + signal.oaconvolve(samples - z[0], weights)[: len(z)] / total


def is_scored(record):
    is_late = (record.t >= FIRST_SECOND) & (np.arange(len(record.t)) >= FIRST_SAMPLE)
    return np.isfinite(record.level) & is_late


def mean_error(record, estimate):
    """Where there is no estimate, the raw sample counts."""
    miss = np.where(np.isfinite(estimate), estimate, record.z) - record.level
    return np.hypot(miss, record.known_to)[is_scored(record)].mean()


def best_average(record):
    return min(moving_averages(record), key=lambda average: mean_error(record, average))


def is_wrong(record, estimate, std):
    return np.abs(estimate - record.level) > 6 * std + 2 * record.known_to


def judge(record, estimate, bars):
    """One unknown."""
    scored, peer = is_scored(record), mean_error(record, best_average(record))
    miss, std = np.abs(estimate - record.level)[scored], bars[scored]
    known_to, vouched = record.known_to[scored], np.isfinite(std)
    is_covered = (miss < 2 * np.hypot(std, known_to))[vouched]
    return Score(
        error=mean_error(record, estimate) / peer,
        width=np.median(std[vouched]) / peer if vouched.any() else np.inf,
        vouched=vouched.mean(),
        wrong=is_wrong(record, estimate, bars)[scored].mean(),
        covered=is_covered.mean() if vouched.any() else 0.0,
    )


def score(rig, **options):
    records = [centrally(rig, unknown) for unknown in range(rig.truth.shape[1])]
    estimates, stds = watch(simulator_of(rig, **options), records[0].t, slice(None))
    wrong, errors = is_wrong(records[0], estimates[:, 0], stds[:, 0]), []
    for record, estimate, std in list(zip(records, estimates.T, stds.T, strict=False))[1:]:
        is_off = is_wrong(record, estimate, std)
        if rig.swings:
            is_off &= np.abs(estimate) > 6 * std
        else:
            errors.append(judge(record, estimate, std).error)
        wrong |= is_off
    first = judge(records[0], estimates[:, 0], stds[:, 0])
    share = wrong[is_scored(records[0])].mean()
    return replace(first, wrong=share, others=max(errors, default=np.nan))
