"""The headline job, live, with a scenario that says nothing but what is where."""

import time

import numpy as np
import pytest

from harness.driver import Driver, drive_until, lag_behind
from harness.live import DLSQ, Started, seconds_of
from harness.networks import ring, save

pytestmark = pytest.mark.ros

MASS, STAY, NOISE, RATE = 0.5, 0.6, 0.02, 200
RINGING_HZ, DAMPING = 12, 0.05
SECONDS = 40
UNKNOWNS = ["mass", "moment"]
CELLS = 9.81 * np.array([[0.5, 1.25], [0.5, -1.25]])
PACK = MASS * np.array([1, 0.05])


def step_response(seconds):
    omega = 2 * np.pi * RINGING_HZ
    return np.where(
        seconds < 0, 0, 1 - np.exp(-DAMPING * omega * seconds) * np.cos(omega * seconds)
    )


def on_the_scale(seconds):
    """1 for a pack at rest. One came so many `seconds` ago, and two before it still ring."""
    since = seconds + np.arange(3)
    return float(np.sum(step_response(since) - step_response(since - STAY)))


def test_sixty_packs_a_minute_are_weighed_right(probe, tmp_path):
    from geometry_msgs.msg import WrenchStamped
    from sensor_msgs.msg import JointState

    random = np.random.default_rng(0)
    load = [on_the_scale(at / RATE) for at in range(RATE)]
    agents, drivers = {}, []
    for at, (row, heard) in enumerate(zip(CELLS, ring(2), strict=True)):

        def reading(seconds, force=row @ PACK):
            message = WrenchStamped()
            message.wrench.force.z = random.normal(
                force * load[round(seconds * RATE) % RATE], NOISE
            )
            return message

        drivers.append(Driver(probe, WrenchStamped, f"/cells/c{at}", RATE, reading))
        agents[f"c{at}"] = {
            "rows": [row.tolist()],
            "listens_to": [f"c{one}" for one in heard],
            "sensor": {"topic": f"/cells/c{at}", "fields": ["wrench.force.z"]},
        }
    path = save({"unknowns": UNKNOWNS, "agents": agents}, tmp_path)
    answers, others = (probe.collect(JointState, f"/{name}/solution", 4900) for name in agents)
    with Started(*DLSQ, "run", path, domain=probe.domain) as run:
        probe.until(lambda: answers)
        began = np.ceil(time.time())
        drive_until(began + SECONDS, drivers)  # the answers wait in their queues
        said = run.stdout + run.stderr
        for driver in drivers:
            driver.timer.cancel()
        probe.drain(answers, others)
    times = np.array([seconds_of(one) for one in answers])
    judged = (
        (times > began + 5)
        & (times < began + SECONDS)
        & (times % 1 > STAY * 2 / 3)
        & (times % 1 < STAY)
    )
    # While the machine holds up the driver or the other agent, an answer is of an earlier moment.
    judged &= np.maximum(driver.lag_at(times), lag_behind(map(seconds_of, others), times)) < 0.05
    errors = np.abs(np.array([one.position for one in answers]) - PACK)[judged]
    bars = np.array([one.effort for one in answers])[judged]
    packs = len(set(times[judged].astype(int)))
    is_wrong = (errors > 6 * bars).any(axis=1)
    wrong = is_wrong.mean()
    error, bar = np.median(errors[:, 0]), np.median(bars[:, 0])
    print(f"{packs} packs: error {error:.4f} kg, standard error {bar:.4f} kg, wrong {wrong:.1%}")
    assert packs >= 0.7 * (SECONDS - 5), said
    # A busy machine can still delay one pack's samples on their way, which is 3% of the answers.
    assert wrong < 0.05, str(np.column_stack([times[judged] - began, errors, bars])[is_wrong])
    assert max(error, bar) < 0.02 * MASS
