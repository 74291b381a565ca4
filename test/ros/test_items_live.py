"""Packs at 120 a minute, over real DDS."""

import csv
import os
import signal
from contextlib import ExitStack

import numpy as np
import pytest

from harness import lines
from harness.live import DLSQ, Started, seconds_of
from harness.networks import save

pytestmark = pytest.mark.ros

COUNT = 10
PACKS = lines.packs(np.random.default_rng(0), COUNT, rate=100)


@pytest.fixture
def conveyor(probe):
    from harness.conveyor import Conveyor

    return Conveyor(probe, PACKS, lines.ROWS, PACKS.z)


def assert_right(masses, bars):
    """On a busy machine an agent can stall for so long that a pack gets no value."""
    errors = masses - np.resize(PACKS.masses, len(masses))
    assert not np.any(np.abs(errors) > 6 * bars)
    assert np.mean(bars < 0.005) >= 0.7


def test_under_loss_every_agent_publishes_each_pack_once(probe, conveyor, tmp_path):
    with ExitStack() as stack:
        conveyor.start_agents(stack, tmp_path, loss=0.3)
        conveyor.await_agents()
        conveyor.run()
        probe.until(lambda: all(len(one) >= COUNT for one in conveyor.heard.values()), timeout=10)
        probe.spin(0.5)
    first, second = ([item for item, _ in heard] for heard in conveyor.heard.values())
    numbers = [[(one.position[0], one.effort[0]) for one in items] for items in (first, second)]
    np.testing.assert_array_equal(*numbers)
    assert len(first) == COUNT
    assert_right(*np.transpose(numbers[0]))
    left = [seconds_of(one) - conveyor.began for one in second]
    assert left == pytest.approx(PACKS.off, abs=0.2)


@pytest.mark.long
def test_the_log_has_each_pack_once_survives_a_kill_and_is_added_to(probe, conveyor, tmp_path):
    log, scenario = tmp_path / "items.csv", save(conveyor.scenario(), tmp_path)

    def logged():
        with log.open(encoding="utf-8-sig") as stream:
            return list(csv.DictReader(stream))

    for runs in (1, 2):
        with Started(*DLSQ, "run", scenario, "--items", log, domain=probe.domain) as run:
            probe.until(lambda: "2 ok" in run.stdout)
            conveyor.run()
            probe.until(lambda count=runs * COUNT: len(logged()) >= count, timeout=10)
            assert f"item {COUNT} at" in run.stdout
            os.killpg(run.process.pid, signal.SIGKILL)
    assert [int(line["item"]) for line in logged()] == list(range(1, 2 * COUNT + 1))
    assert_right(
        *np.array([[one[key] or "nan" for one in logged()] for key in ("y1", "y1_std")], float)
    )
