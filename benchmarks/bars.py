"""Whether error bars fit, and how soon they come and go."""

import numpy as np
from measuring import print_table

from dlsq_ros import identify, load_scenario, simulate
from dlsq_ros.estimation.agent.methods import REJECTORS, SOLVERS

from harness.campaign import random_problem
from harness.networks import document, random_digraph, ring
from harness.signals import LEVEL, NOISE, Tones, misses_a_wander, rms, slow_noise, wandering, watch

TIMES = np.arange(2800) / 100
CHANGE = 2400


def main():
    print_table(
        ("Solver", "ok from one window on", "95% covers", "Bar / RMS error"), map(healthy, SOLVERS)
    )
    print_table(
        ("Noise correlated over 1 s", "95% covers", "Bar / RMS error", "Doubted", "False tones"),
        [coloured()],
    )
    print_table(("Wandering over, s", "Wrong", "Median bar / RMS"), map(wanders, (15, 30, 60)))
    print_table(
        ("Rounds to ok / rounds to 0.1%", "Median", "Worst"), [("primal_dual", *settling())]
    )
    print_table(
        ("Worst of 5", "Samples wrong after a step", "Seconds wrong on a ramp"),
        map(alarms, REJECTORS),
    )


def healthy(solver):
    oks, errors, bars = [], [], []
    for seed in range(3):
        random = np.random.default_rng(seed)
        rows, y = random.normal(size=(5, 2)), random.normal(0, 5, 2)
        scenario = document(rows, rows @ y, ring(5), solver, rejection="spectral", rate=20)
        for agent in scenario["agents"].values():
            tones = Tones(random, 2)
            listed = [
                {"amplitude": a, "omega": w}
                for a, w in zip(tones.amplitudes, tones.omegas, strict=True)
            ]
            agent["emulate"] |= {"tones": listed, "noise": NOISE, "rate": 50}
        trace = simulate(load_scenario(scenario), 220, seed=seed, trace=True).trace
        late = trace.time >= 20
        oks.append(ok := trace.status[late] == "ok")
        errors.append((trace.estimate[late] - y)[ok])
        bars.append(trace.std_error[late][ok])
    errors, bars = np.concatenate(errors), np.concatenate(bars)
    return (
        solver,
        f"{np.mean(oks):.2%}",
        f"{np.mean(np.abs(errors) < 1.96 * bars):.1%}",
        rms(bars) / rms(errors),
    )


def coloured():
    random = np.random.default_rng(1)
    found = [identify(TIMES[:2000], slow_noise(random, 2000)) for _ in range(100)]
    levels, stds = np.transpose([(one.level, one.level_std) for one in found])
    shares = (np.mean([bool(getattr(one, what)) for one in found]) for what in ("doubt", "tones"))
    covers = np.mean(np.abs(levels) < 1.96 * stds)
    return (
        "100 windows of 20 s",
        f"{covers:.1%}",
        rms(stds) / rms(levels),
        *(f"{one:.1%}" for one in shares),
    )


def wanders(samples_a_swing):
    wrong, bars = [], []
    for seed in range(100, 110):
        times, values, wander = wandering(seed, samples_a_swing, noise=0.05)
        levels, stds = watch(REJECTORS["spectral"]().build(), times, values)
        wrong.append(misses_a_wander(levels, stds, wander))
        bars.append(stds)
    return samples_a_swing / 10, f"{np.mean(wrong):.2%}", float(np.nanmedian(bars))


def settling():
    ratios = []
    for seed in range(20):
        random = np.random.default_rng(seed)
        size, rows, y = random_problem(random)
        graph = random_digraph(random, size, size, bool(seed % 2))
        trace = simulate(
            load_scenario(document(rows, rows @ y, graph, rejection="spectral")), 6, trace=True
        ).trace
        off = (np.abs(trace.estimate / y - 1) > 1e-3).any(axis=(1, 2))
        ratios.append(
            (2 + np.flatnonzero((trace.status != "ok").any(axis=1)).max())
            / (2 + np.flatnonzero(off).max())
        )
    return float(np.median(ratios)), max(ratios)


def alarms(method):
    options = REJECTORS[method](omegas=(1.5,)) if method == "known" else REJECTORS[method]()
    tone = 0 if method in ("washout", "none") else 5 * np.sin(1.5 * TIMES)
    since, waits = np.maximum(TIMES - TIMES[CHANGE - 1], 0), []
    for seed in range(5):
        values = np.random.default_rng(seed).normal(LEVEL + tone + 0 * TIMES, NOISE)
        changes = 3 * NOISE * (since > 0), NOISE * since
        watched = ((watch(options.build(), TIMES, values + one), LEVEL + one) for one in changes)
        waits.append(
            [np.sum(np.abs(levels - truth) > 6 * stds) for (levels, stds), truth in watched]
        )
    step, ramp = np.max(waits, axis=0)
    return method, step, ramp / 100
