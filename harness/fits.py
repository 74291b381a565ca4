"""Jobs whose rows change with time, with the truth of every unknown, and their judge."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.spatial.transform import Rotation

from dlsq_ros.estimation.regression.regression import Regression

GRAVITY = 9.81
BIASES = tuple(range(4, 10))


@dataclass(frozen=True)
class Job:
    times: np.ndarray
    #: (n, r, m) as the inputs report them, and (n, r).
    rows: np.ndarray
    readings: np.ndarray
    #: (n, m); NaN just after a step, when no method could know.
    truth: np.ndarray
    steady: tuple = ()
    memory: float = np.inf
    #: Seconds. From then on the motion has determined every unknown.
    determined: float = 10.0


def job(times, rows, truth, disturbance, reported=None, grace=1.5, **settings):
    truth = np.broadcast_to(truth, (len(times), rows.shape[2])).astype(float)
    readings = np.einsum("nrm,nm->nr", rows, truth) + disturbance
    jumps = np.abs(np.diff(truth, axis=0)) > 0.01 * np.abs(truth).max(axis=0)
    for at in times[1:][jumps.any(axis=1)]:
        truth[(times >= at) & (times < at + grace)] = np.nan
    return Job(times, rows if reported is None else reported, readings, truth, **settings)


def row_of(*columns):
    return np.stack(np.broadcast_arrays(*columns), axis=1)[:, None].astype(float)


def stop_and_go(rng, times, low, high, move=1.5, rest=2.5, size=1, until=np.inf):
    """(n, size). Rests at random values, and goes smoothly from each to the next."""
    starts = np.arange(0.5, min(times[-1], until) + move + rest, move + rest)
    stops = np.repeat(rng.uniform(low, high, (len(starts) + 1, size)), 2, axis=0)[:-1]
    knots = np.r_[0, np.column_stack([starts, starts + move]).ravel()]
    return PchipInterpolator(knots, stops)(np.minimum(times, knots[-1]))


def sine(rng, times, hz):
    return np.sin(2 * np.pi * hz * times + rng.uniform(0, 2 * np.pi))[:, None]


def wrist_rows(up):
    """Force and torque, from a mass, its first moments and six biases. `up` is (n, 3)."""
    weight = -GRAVITY * up
    rows = np.zeros((len(up), 6, 10))
    rows[:, :3, 0] = weight
    for axis in range(3):
        rows[:, 3:, 1 + axis] = np.cross(np.eye(3)[axis], weight)
    rows[:, :, 4:] = np.eye(6)
    return rows


def wrist(
    rng, seconds=60, rate=100, until=np.inf, picks=(), noise=1.0, jitter=0.0, rest=2.5, start=0
):
    """An arm turns its tool between two times. At `picks` it takes or drops a part."""
    times = np.arange(0, seconds, 1 / rate)
    angles = stop_and_go(
        rng, np.maximum(times - start, 0), -1.2, 1.2, size=3, until=until, rest=rest
    )
    if until == 0:
        angles[:] = angles[0]
    rows, reported = (
        wrist_rows(Rotation.from_rotvec(one).inv().apply([0, 0, 1]))
        for one in (angles, angles + jitter * rng.normal(size=angles.shape))
    )
    part = 0.4 * (np.searchsorted(picks, times) % 2)[:, None]
    truth = np.r_[1.5, 0.03, -0.015, 0.12, rng.normal(0, 4, 3), rng.normal(0, 0.2, 3)]
    truth = truth + part * np.r_[1, 0.01, 0.02, 0.16, np.zeros(6)]
    shake = rng.normal(size=(len(times), 6)) + 4 * sine(rng, times, 0.23 * rate)
    disturbance = noise * shake * np.repeat([0.1, 0.004], 3)
    return job(times, rows, truth, disturbance, reported, steady=BIASES)


def standing_still(rng):
    """The arm never moves, and its orientation is noisy. Nothing determines the mass."""
    return replace(wrist(rng, until=0, jitter=0.005), determined=np.inf)


def late_start(rng):
    """The arm stands for half a minute, with a noisy orientation, before it first moves."""
    return replace(wrist(rng, seconds=50, rate=50, jitter=0.01, start=30), determined=33)


def long_rest(rng):
    """Twenty seconds of motion, and then three minutes of a noisy orientation, and a pick."""
    return wrist(rng, seconds=200, rate=40, until=20, jitter=0.02, picks=(100,))


def busy_picking(rng):
    return wrist(rng, seconds=100, picks=np.arange(14.6, 100, 8))


def picking_on_the_move(rng):
    return wrist(rng, picks=(21.0, 41.3), rest=0.01)


def no_noise(rng):
    return wrist(rng, picks=(30.5,), noise=0.0)


def touching(rng):
    """The tool leans on something for seconds at a time, and is knocked."""
    made = wrist(rng)
    force = np.zeros((len(made.times), 3))
    for start in np.arange(12, 58, 9.0):
        force[(made.times > start) & (made.times < start + rng.uniform(0.05, 3))] = rng.normal(
            0, 6, 3
        )
    return replace(made, readings=made.readings + np.c_[force, np.cross([0, 0, 0.2], force)])


def spikes(rng):
    made = wrist(rng)
    hit = rng.random(made.readings.shape) < 0.005
    return replace(made, readings=made.readings + 500 * hit)


def unequal_gains(rng):
    """As in a real sensor, each axis has its own gain."""
    made = wrist(rng)
    mean = made.truth[0, 4:]
    return replace(
        made, readings=mean + (made.readings - mean) * (1 + 0.005 * np.array([1, -1, 0, -1, 1, 0]))
    )


def dropouts(rng):
    made = wrist(rng)
    kept = (rng.random(len(made.times)) > 0.3) & (made.times % 17 < 15)
    return replace(made, readings=np.where(kept[:, None], made.readings, np.nan))


def battery(rng, seconds=90, rate=50, current_noise=0.1, drain=0.0, pace=1.0):
    """Volts = open-circuit voltage - resistance * current."""
    times = np.arange(0, seconds, 1 / rate)
    current = stop_and_go(rng, times, 1, 15, move=0.4 / pace, rest=2 / pace)[:, 0]
    read = current + current_noise * rng.normal(size=len(times))
    truth = np.column_stack([np.full(len(times), 0.04), 25 - drain * times])
    noise = 0.01 * rng.normal(size=(len(times), 1))
    return job(times, row_of(-current, 1), truth, noise, row_of(-read, 1), determined=10 / pace)


def draining(rng):
    return battery(rng, drain=0.004)


def noisy_current(rng):
    return battery(rng, seconds=200, current_noise=3.0)


def slow_logger(rng):
    """One sample a second."""
    return battery(rng, seconds=1200, rate=1, pace=0.1)


def tiny_and_huge(rng):
    made, units = battery(rng), np.array([1e-6, 1e5])
    return replace(
        made, rows=made.rows * units, readings=made.readings * 1e-9, truth=made.truth / units * 1e-9
    )


def coarse_readings(rng):
    """The last digit is above the noise, so that at rest the reading never changes."""
    made = battery(rng, current_noise=0.0)
    return replace(made, readings=np.round(made.readings / 0.1) * 0.1)


def tone_starts(rng):
    """Half way, a slow and strong tone sets in."""
    made = battery(rng)
    tone = 0.3 * sine(rng, made.times, rng.uniform(0.3, 0.9)) * (made.times > 40)[:, None]
    return replace(made, readings=made.readings + tone)


def warming(rng):
    """The resistance creeps up by a fifth."""
    made = battery(rng, seconds=200)
    rise = np.outer(made.times / 200, [0.008, 0])
    readings = made.readings + np.einsum("nrm,nm->nr", made.rows, rise)
    return replace(made, readings=readings, truth=made.truth + rise, steady=(1,), memory=20.0)


def wheels(rng, seconds=90, rate=30):
    """Speed over the ground from two wheels' radii. Now and then one slips."""
    times = np.arange(0, seconds, 1 / rate)
    turning = stop_and_go(rng, times, -4, 12, size=2)
    slip = 3.0 * ((times % 13 > 11.5) & (times > 12))
    noise = 0.02 * rng.normal(size=(len(times), 1)) + 0.05 * sine(rng, times, 1.3)
    rows, reported = (
        row_of(left / 2, turning[:, 1] / 2) for left in (turning[:, 0], turning[:, 0] + slip)
    )
    return job(times, rows, [0.101, 0.099], noise, reported)


def trolley(rng, seconds=120, rate=50):
    """Force = mass * acceleration + drag * speed. It is silent at rest, where it is loaded."""
    times = np.arange(0, seconds, 1 / rate)
    speed = np.maximum(np.sin(2 * np.pi * times / 12), 0) ** 2
    mass = np.where(times < 57, 30, 45)
    noise = (0.01 + 2 * speed[:, None]) * rng.normal(size=(len(times), 1))
    truth = np.column_stack([mass, np.full(len(times), 5.0)])
    return job(times, row_of(np.gradient(speed, times), speed), truth, noise, grace=6, steady=(1,))


def shaker(rng, seconds=40, rate=500):
    """All the motion is at one frequency of 4 to 30 Hz. Half way, a mass is added."""
    times = np.arange(0, seconds, 1 / rate)
    acceleration = 5 * sine(rng, times, rng.uniform(4, 30))[:, 0]
    read = acceleration + 0.05 * rng.normal(size=len(times))
    noise = 0.2 * rng.normal(size=(len(times), 1))
    truth = np.column_stack([np.where(times < 20, 2.0, 2.3), np.full(len(times), 0.7)])
    return job(times, row_of(acceleration, 1), truth, noise, row_of(read, 1))


def random_rows(rng, seconds=40, rate=100):
    """The textbook's regression: each sample has a new row."""
    times = np.arange(0, seconds, 1 / rate)
    rows = rng.normal(size=(len(times), 1, 4))
    return job(times, rows, [1.0, -2.0, 0.5, 3.0], 0.1 * rng.normal(size=(len(times), 1)))


JOBS = [
    wrist,
    standing_still,
    late_start,
    long_rest,
    busy_picking,
    picking_on_the_move,
    no_noise,
    touching,
    spikes,
    unequal_gains,
    dropouts,
    battery,
    draining,
    noisy_current,
    slow_logger,
    tiny_and_huge,
    coarse_readings,
    tone_starts,
    warming,
    wheels,
    trolley,
    shaker,
    random_rows,
]


def solution(factor):
    """y and its standard errors, by the textbook; NaN unless the factor has full rank."""
    unknowns = factor.shape[1] - 1
    if len(factor) < unknowns:
        return np.full((2, unknowns), np.nan)
    inverse = np.linalg.inv(factor[:, :-1])
    return inverse @ factor[:, -1], np.linalg.norm(inverse, axis=1)


def fitted(made, tick=0.1):
    """The estimates and their standard errors, each (n, m), as they stood at each sample."""
    regression = Regression(*made.rows.shape[1:], made.steady, made.memory)
    estimates, errors = np.full((2, *made.truth.shape), np.nan)
    step = max(1, round(tick / np.median(np.diff(made.times))))
    for at in range(0, len(made.times), step):
        batch, later = slice(at, at + step), slice(at + step - 1, at + 2 * step - 1)
        regression.add(made.times[batch], made.rows[batch], made.readings[batch])
        estimates[later], errors[later] = solution(regression.factor)
    return estimates, errors


@dataclass(frozen=True)
class Score:
    #: The share of the time with a standard error, once the motion has determined y.
    vouched: float
    #: The share of all the time in which any unknown is beyond six standard errors.
    wrong: float
    #: Over all unknowns, the share of the vouched time within two.
    covered: float
    #: The medians for the first unknown, as shares of it.
    error: float
    width: float


def score(made, estimates, errors):
    known = np.isfinite(made.truth[:, 0])
    vouched = np.isfinite(errors[:, 0])
    misses = np.abs(estimates - made.truth)
    wrong = np.mean((misses > 6 * errors).any(axis=1)[known])
    due = known & (made.times >= made.determined)
    if not (due & vouched).any():
        return Score(vouched[known].mean(), wrong, np.nan, np.nan, np.nan)
    judged = due & vouched
    size = np.abs(made.truth[judged, 0])
    return Score(
        vouched[due].mean(),
        wrong,
        np.mean((misses < 2 * errors)[judged]),
        np.median(misses[judged, 0] / size),
        np.median(errors[judged, 0] / size),
    )
