"""Random networks with random troubles, judged against the promise at every tick."""

from dataclasses import astuple, dataclass

import numpy as np

from dlsq_ros import load_scenario, simulate
from dlsq_ros.tools.simulation.tracing import TraceArrays

from . import machines
from .networks import document, lstsq, played, random_digraph
from .scoreboard import rigs, scoring

RATE = 50
WINDOW = 6.0
MOTION_HZ = 0.2
#: Wrong means further from the truth than this many standard errors, plus rounding.
SIGMAS = 6


@dataclass
class Tally:
    """Counts of agent-ticks."""

    ticks: int = 0
    ok: int = 0
    #: With an error bar, whether ok or not.
    judged: int = 0
    wrong: int = 0

    def __add__(self, other):
        return Tally(*np.add(astuple(self), astuple(other)).tolist())


def is_wrong(trace, truth, rounding):
    """(ticks, agents): an error bar that does not reach `truth`, or an ok with none."""
    has_bar = np.isfinite(trace.std_error).all(axis=2)
    right = (np.abs(trace.estimate - truth) <= SIGMAS * trace.std_error + rounding).all(axis=2)
    return (has_bar | (trace.status == "ok")) & ~right


def random_problem(random):
    """Rows and y: plain, badly scaled, ill-conditioned, or with one huge unknown."""
    size, unknowns = int(random.integers(2, 8)), int(random.integers(1, 4))
    count = max(unknowns + 1, size + int(random.integers(-1, 3)))
    rows, y = random.normal(size=(count, unknowns)), random.normal(0, 5, unknowns)
    kind = random.integers(4)
    if kind == 1:
        scales = 10 ** random.uniform(-4, 4, unknowns)
        rows, y = rows * scales, y / scales
    elif kind == 2:
        rows[:, 1:] = rows[:, :1] + 10 ** random.uniform(-5, -1) * rows[:, 1:]
    elif kind == 3:
        y[0] = 1e6
    return size, rows, y


def add_troubles(random, scenario, duration, slowest):
    """Tones, noise, sigma, loss, delay, and an agent that stops and perhaps returns."""
    noise = random.choice([0.0, 0.01, 0.2])
    weighted = random.random() < 0.3
    for agent in scenario["agents"].values():
        if "emulate" in agent:
            omegas = slowest * np.array([random.uniform(1, 3), random.uniform(4, 12)])
            agent["emulate"]["noise"] = noise
            agent["emulate"]["tones"] = [
                {"amplitude": random.uniform(0.5, 5), "omega": one, "phase": random.uniform(0, 7)}
                for one in omegas[: random.integers(3)]
            ]
            if weighted:
                agent["sigma"] = [max(noise / 5, 1e-3)] * len(agent["rows"])
    scenario["faults"] = {
        "loss": random.choice([0, 0, 0.3, 0.6, 0.9]),
        "delay": random.choice([0, 0, 0.04, 0.3]),
    }
    if random.random() < 0.5:
        name, at = random.choice(list(scenario["agents"])), random.uniform(0.3, 0.6) * duration
        back = at + random.choice([0.0, 0.3, 3.0, 100.0])
        scenario["events"] = [{"at": at, "stop": name}, {"at": back, "start": name}]
    return weighted


def add_machine(random, folder, sensing, duration):
    """Every sensor gets a machine's vibration, and one is sick for a while."""
    times, start = np.arange(duration * RATE) / RATE, random.uniform(0.4, 0.6) * duration
    kinds, sick = (
        (machines.hum, machines.engine, machines.waves, machines.spikes),
        random.choice(sensing),
    )
    for agent in sensing:
        # The kinds are made for a window of 20 s.
        shakes = [kinds[random.integers(4)](random, times * 20 / WINDOW) for _ in agent["rows"]]
        values = np.transpose([one - level for one, level in shakes]) + agent["emulate"]["value"]
        kept = times
        if agent is sick:
            kept, values = sicken(
                random.choice(["frozen", "silent"]), times, values, start, start + 3
            )
        agent["emulate"] = played(folder, kept, values)
        agent.pop("sigma", None)


def sicken(sickness, times, values, start, end):
    """The times and values of a sensor that is sick from `start` to `end`."""
    spell = (times >= start) & (times < end)
    if sickness in ("late", "silent"):
        kept = times >= end if sickness == "late" else ~spell
        return times[kept], values[kept]
    values = values.copy()
    clipped = np.minimum(values[spell], np.quantile(values, 0.7))
    values[spell] = clipped if sickness == "clipped" else values[spell.argmax()]
    return times, values


def judge(solver, seed, moving=False, duration=16.0, folder=None):
    """One run. The truth is numpy's, from the levels that were emulated.

    With a `folder` for their files, the sensors are on machines, and one falls sick.
    """
    random = np.random.default_rng([seed, moving])
    size, rows, y = random_problem(random)
    two_way = solver == "tree" or bool(random.integers(2))
    graph = random_digraph(random, size, int(random.integers(2 * size)), two_way)
    scenario = document(rows, rows @ y, graph, solver, rate=RATE, timeout=2)
    scenario["rejection"] = {"method": "spectral", "window": WINDOW}
    slowest = 5 * 2 * np.pi * MOTION_HZ if moving else 1.2 * 2 * np.pi / WINDOW
    weighted = add_troubles(random, scenario, duration, slowest)
    sensing = [one for one in scenario["agents"].values() if "emulate" in one]
    truth = y
    scenario["expect_misfit"] = False
    if folder:
        add_machine(random, folder, sensing, duration)
    elif moving:
        truth = _set_moving(random, scenario, sensing, rows, y, duration)
    elif not (weighted or random.integers(2)):
        truth = _set_inconsistent(random, sensing)
        scenario["expect_misfit"] = True
    trace = simulate(load_scenario(scenario), duration, seed=seed, trace=True).trace
    rounding = 1e-9 * np.abs(np.linalg.pinv(rows)) @ np.abs(rows @ y) + 1e-9 * np.abs(truth)
    return tally(trace, is_wrong(trace, truth, rounding))


def judge_rig(solver, seed, duration=24.0):
    """One run of cells that share a sway or a slosh, with bad clocks and links, and a death."""
    random = np.random.default_rng([seed, 2])
    rig = scoring.first_seconds(random.choice([rigs.tank, rigs.person])(random), duration)
    name, at = f"a{random.integers(1, 5)}", random.uniform(0.3, 0.6) * duration
    events = [{"at": at, "stop": name}, {"at": at + random.choice([0.3, 3, 100]), "start": name}]
    simulator = scoring.simulator_of(
        rig,
        solver,
        clocks=random.choice([0, 0.1, 1e4]) * random.uniform(-1, 1, 4),
        delays=random.choice([0, 0.04]) * (np.arange(4) == random.integers(4)),
        faults={"loss": random.choice([0, 0.3, 0.6]), "delay": random.choice([0, 0.05])},
        events=events if random.integers(2) else [],
    )
    trace = trace_of(simulator, duration)
    # To follow a moment's swing and to give its middle are both right.
    swing = rig.truth[: len(trace.time), None]
    middle = swing * [1, 0, 0]
    is_nearer = np.abs(trace.estimate - middle) < np.abs(trace.estimate - swing)
    return tally(trace, is_wrong(trace, np.where(is_nearer, middle, swing), 0))


def trace_of(simulator, duration):
    arrays = TraceArrays()
    for _ in range(round(duration * simulator.scenario.timing.rate)):
        simulator.step()
        arrays(simulator)
    return arrays.trace(tuple(simulator.scenario.members))


def tally(trace, wrong):
    judged = np.isfinite(trace.std_error).all(axis=2)
    return Tally(wrong.size, int((trace.status == "ok").sum()), int(judged.sum()), int(wrong.sum()))


def _set_inconsistent(random, sensing):
    """Returns the solution of all rows, which a bar must reach even while some are left out."""
    for agent in sensing:
        agent["emulate"]["value"] = random.normal(agent["emulate"]["value"], 3).tolist()
    rows = np.array([row for one in sensing for row in one["rows"]])
    return lstsq(rows, np.concatenate([one["emulate"]["value"] for one in sensing]))


def _set_moving(random, scenario, sensing, rows, y, duration):
    omegas = 2 * np.pi * MOTION_HZ * random.uniform(0.2, 1, (3, y.size))
    phases = random.uniform(0, 7, omegas.shape)
    sizes = random.uniform(0.2, 2, omegas.shape) / np.abs(rows).mean(axis=0)

    def path(times):
        return y + np.sum(sizes * np.sin(omegas * times[:, None, None] + phases), axis=1)

    times = np.arange(-50, duration * RATE + 50) / RATE  # a waypoint at every tick
    scenario["motion"] = {"hz": MOTION_HZ}
    scenario["truth"] = {"waypoints": np.column_stack([times, path(times)])}
    for agent in sensing:
        del agent["emulate"]["value"]
    return path(np.arange(round(duration * RATE)) / RATE)[:, None]
