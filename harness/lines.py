"""Made weighing lines, and a score against a checkweigher with a photo eye.

Each kind takes a random generator, and gives a Line. Two cells carry the ends of a belt, and the
unknowns are the mass and its moment along the belt.
"""

import json
from dataclasses import dataclass, replace

import numpy as np
from scipy import signal

from dlsq_ros import load_scenario, simulate
from dlsq_ros.estimation.items.checkweigher import Checkweigher
from dlsq_ros.estimation.items.item import Item

from .networks import played
from .scoreboard.rigs import CELLS

ROWS = np.array([[4.905, -4.905], [4.905, 4.905]])
#: The first items are counted, but a scale is not yet known by them, so their error is not scored.
LEARNING = 3
#: Public recordings, each with a threshold. On the board, a first touch with one foot exceeds it.
RECORDINGS = {"levels/petrel_weights": 8_612_000, "rigs/wii_on_off": 10}


@dataclass
class Line:
    t: np.ndarray
    #: (n, 2): the mass and the moment that the cells see.
    y: np.ndarray
    #: Of each item: its mass, and when it is wholly on.
    masses: np.ndarray
    on: np.ndarray
    off: np.ndarray
    above: float

    @property
    def z(self):
        return self.y @ ROWS.T

    def shaken(self, by):
        return replace(self, y=self.y + np.outer(by, [1, 0]))


def sprung(load, rate, hz, damping):
    """What a frame on a spring reads. `hz` may change from sample to sample."""
    poles = np.exp(2 * np.pi * hz * (-damping + 1j * np.sqrt(1 - damping**2 + 0j)) / rate)
    others = np.exp(2 * np.pi * hz * (-damping - 1j * np.sqrt(1 - damping**2 + 0j)) / rate)
    sums, products = (np.broadcast_to(x.real, load.shape) for x in (poles + others, poles * others))
    read = [0.0, 0.0]
    for value, first, second in zip(load.tolist(), sums.tolist(), products.tolist(), strict=True):
        read.append(value + first * (read[-1] - value) - second * (read[-2] - value))
    return np.array(read[2:])


def line(rng, masses, on, stay, *, rate, edge, hz, noise, damping=0.05, frame=np.inf):
    """Items may overlap. On a light `frame`, in kg, a load lowers the frequency of the ringing."""
    masses, on = np.asarray(masses, float), np.asarray(on, float)
    off = on + stay
    t = np.arange(0, off.max() + max(2, np.max(stay)), 1 / rate)
    load, moment = np.zeros((2, len(t)))
    for mass, start, end in zip(masses, on, off, strict=True):
        share = np.interp(t, [start - edge, start, end, end + edge], [0, 1, 1, 0])
        load += mass * share
        moment += mass * share * np.interp(t, [start - edge, end + edge], [-0.8, 0.8])
    hz = hz / np.sqrt(1 + load / frame)
    y = np.c_[sprung(load, rate, hz, damping), sprung(moment, rate, 1.3 * hz, damping)]
    return Line(t, y + noise * rng.normal(size=y.shape), masses, on, off, masses.min() / 2)


def paced(rng, count, period, first=3.0):
    return first + period * (np.arange(count) + 0.01 * rng.normal(size=count))


def hum(rng, t, amplitude, hz):
    return amplitude * np.sin(2 * np.pi * hz * rng.uniform(0.9, 1.1) * t + rng.uniform(0, 7))


def band_noise(rng, t, low, high):
    """Of unit variance, between two frequencies in Hz."""
    band = signal.butter(2, [low, high], "bandpass", fs=1 / t[1], output="sos")
    noise = signal.sosfilt(band, rng.normal(size=len(t)))
    return noise / noise.std()


def packs(rng, count=30, a_minute=120, rate=200, first=3.0):
    """Like packs on a belt that hums."""
    period = 60 / a_minute
    made = line(
        rng,
        rng.normal(0.5, 0.01, count),
        paced(rng, count, period, first),
        0.52 * period,
        rate=rate,
        edge=0.12 * period,
        hz=rng.uniform(14, 18),
        noise=0.001,
    )
    return made.shaken(hum(rng, made.t, 0.012, 31))


def sachets(rng):
    """Three hundred a minute, in grams, sampled at 1 kHz."""
    masses, on = rng.normal(25, 0.5, 40), paced(rng, 40, 0.2, first=1)
    made = line(rng, masses, on, 0.11, rate=1000, edge=0.02, hz=rng.uniform(40, 50), noise=0.1)
    return made.shaken(hum(rng, made.t, 0.8, 100))


def dropped(rng):
    """Each lands at once on a frame that is hardly damped, so the ringing reaches to empty."""
    masses, on = rng.uniform(2, 8, 20), paced(rng, 20, 3)
    return line(rng, masses, on, 1.7, rate=100, edge=0.01, hz=6, damping=0.015, noise=0.01)


def mixed_parcels(rng):
    """From 1 to 25 kg and close together. The heavier, the slower the frame rings."""
    masses, on = 25 ** rng.random(24), 3 + np.cumsum(rng.uniform(1.6, 2.4, 24))
    made = line(rng, masses, on, 1.0, rate=100, edge=0.08, hz=8, frame=20, noise=0.01)
    return made.shaken(hum(rng, made.t, 0.04, 24))


def shaking_floor(rng):
    masses, on = rng.normal(5, 0.1, 24), paced(rng, 24, 2)
    made = line(rng, masses, on, 1.1, rate=100, edge=0.2, hz=10, noise=0.005)
    return made.shaken(0.03 * band_noise(rng, made.t, 5, 8))


def calves(rng):
    """Each walks on, and never stands still."""
    masses, on = rng.uniform(60, 140, 14), paced(rng, 14, 12)
    made = line(rng, masses, on, rng.uniform(3, 8, 14), rate=50, edge=0.6, hz=6, noise=0.1)
    sway = np.gradient(band_noise(rng, made.t, 0.8, 3))
    return made.shaken(0.02 * made.y[:, 0] * sway / sway.std())


def trucks(rng):
    """A weighbridge read ten times a second, in steps of 10 kg."""
    masses, on = rng.uniform(8e3, 4e4, 12), paced(rng, 12, 60, first=10)
    stay = rng.uniform(10, 35, 12)
    made = line(rng, masses, on, stay, rate=10, edge=3, hz=1.5, damping=0.03, noise=8)
    return replace(made, y=np.round(made.y, -1))


def damped(rng):
    """A bench scale that does not ring, but creeps up to each load."""
    masses, on = rng.uniform(0.2, 2, 16), paced(rng, 16, 2.5)
    return line(rng, masses, on, 1.2, rate=80, edge=0.05, hz=4, damping=1.5, noise=0.0005)


def noisy(rng):
    """The noise of one sample is a fifth of an item."""
    masses, on = rng.normal(1, 0.02, 20), paced(rng, 20, 2)
    return line(rng, masses, on, 1.2, rate=200, edge=0.1, hz=12, noise=0.2)


def any_line(rng, count=14):
    """Unit, pace and rate at random. Each item is on for 20 samples and 2.5 swings or more."""

    def between(low, high):
        return low * (high / low) ** rng.random()

    stay, samples = between(0.15, 20), between(20, 500)
    rate, hz = samples / stay, between(2.5, min(40, samples / 4)) / stay
    edge, gap = stay * between(0.01, 0.35), max(stay * between(0.25, 2), 1 / hz)
    masses = between(0.01, 1e4) * between(1.02, 15) ** rng.random(count)
    stays = stay * (1 + rng.choice([0, 0.6]) * rng.random(count))
    on = 2 * stay + np.r_[0, np.cumsum(stays + 2 * edge + gap)[:-1]]
    made = line(
        rng,
        masses,
        on + 0.02 * gap * rng.normal(size=count),
        stays,
        rate=rate,
        edge=edge,
        hz=hz,
        noise=masses.min() * between(1e-4, 0.03),
        damping=between(0.015, 0.5),
        frame=rng.choice([np.inf, np.inf, 2 * masses.max()]),
    )
    amplitude = rng.choice([0, between(0.005, 0.1)]) * masses.min()
    made = made.shaken(hum(rng, made.t, amplitude, between(3 / stay, 0.4 * rate)))
    return replace(made, above=masses.min() * rng.uniform(0.2, 0.6))


KINDS = [packs, sachets, dropped, mixed_parcels, shaking_floor, calves, trucks, damped, noisy]


def weighed(made):
    """The items of a line, with no network."""
    return as_items(Checkweigher(made.y.shape[1], 0, made.above).take(made.t.tolist(), made.y))


def as_items(passages):
    items = []
    for number, (start, end, found, reason, _) in enumerate(passages, start=1):
        values = (tuple(found.estimate), tuple(found.std_error)) if found else (None, None)
        items.append(Item(number, start, end, *values, reason))
    return items


def four_cells(made, seed=0):
    """(n, 4) readings of `CELLS`, each with a little noise of its own."""
    z = np.c_[made.y, 0 * made.t] @ CELLS.T
    return np.random.default_rng(seed).normal(z, 0.002)


def scenario_of(times, rows, z, above, folder, **top):
    """Each row is an agent that plays its column of `z`. NaN is no sample."""
    agents = {}
    for at, (row, column) in enumerate(zip(rows.tolist(), z.T, strict=True), start=1):
        taken = np.isfinite(column)
        agents[f"a{at}"] = {"rows": [row], "emulate": played(folder, times[taken], column[taken])}
    return {"items": {"above": float(above)}, "agents": agents, **top}


def tellings(running, seconds):
    """Runs a simulator. By agent, each item that it gave, and when."""
    told = {name: [] for name in running.agents}
    while running.now < seconds:
        running.step()
        for name, agent in running.agents.items():
            told[name] += [(item, running.now) for item in agent.new_items]
    return told


def play_recording(data, name, folder):
    """Its stays that end, as start, end, level and uncertainty, and the items that we find."""
    path, above = data / name, RECORDINGS[name]
    table = np.genfromtxt(path / "data.csv", delimiter=",", skip_header=1)
    reference = json.loads((path / "ref.json").read_text())
    rows = np.array(reference.get("rows", [[1.0]]))
    scenario = scenario_of(table[:, 0], rows, table[:, 1:], above, folder)
    stays = [one for one in reference["segments"][:-1] if one[2] > above]
    return stays, simulate(load_scenario(scenario)).items


def photo_eye_error(made):
    """The RMS error of a Hann mean, over the part of each known stay that proves to be best."""
    best = np.inf
    for begin in np.linspace(-0.05, 0.75, 17):
        for end in (0.9, 0.95, 1.0, 1.05):
            shares = np.outer(made.off - made.on, [begin, end])
            parts = [made.y[a:b, 0] for a, b in np.searchsorted(made.t, made.on[:, None] + shares)]
            means = [np.average(one, weights=np.hanning(len(one) + 2)[1:-1]) for one in parts]
            best = min(best, np.sqrt(np.mean((means - made.masses)[LEARNING:] ** 2)))
    return best


@dataclass
class Score:
    #: Our RMS error, and our median standard error, over the photo eye's RMS error.
    error: float
    width: float
    #: Counts: of items missed or doubled, of those with no value, and of those beyond 6 bars.
    miscounted: int
    unweighed: int
    wrong: int
    #: The share within 2 bars.
    covered: float


def judge(made, items):
    """Each result is taken to be of the item that left nearest to its end."""
    which = np.array([np.argmin(np.abs(made.off - one.end)) for one in items], int)
    miscounted = np.abs(np.bincount(which, minlength=len(made.off)) - 1).sum()
    which = which[[not one.reason for one in items]]
    mass, std = np.transpose([(i.estimate[0], i.std_error[0]) for i in items if not i.reason])
    miss, peer = np.abs(mass - made.masses[which]), photo_eye_error(made)
    return Score(
        error=np.sqrt(np.mean(miss[which >= LEARNING] ** 2)) / peer,
        width=np.median(std) / peer,
        miscounted=int(miscounted),
        unweighed=len(items) - len(which),
        wrong=int(np.sum(miss > 6 * std)),
        covered=np.mean(miss < 2 * std),
    )
