"""A real recording of four cells, published in real time, against the simulator."""

import time

import numpy as np
import pytest

from harness.live import DLSQ, Started
from harness.networks import document, ring, save
from harness.scoreboard import scoring

pytestmark = [pytest.mark.ros, pytest.mark.alone, pytest.mark.long]


def test_a_person_is_weighed_live_about_as_well_as_in_the_simulator(probe, data, tmp_path):
    from geometry_msgs.msg import WrenchStamped
    from sensor_msgs.msg import JointState

    rig = scoring.recorded(data / "rigs/wii_quiet")
    record = scoring.centrally(rig)
    scenario = document(rig.rows, np.zeros(4), ring(4), "relay", rejection="spectral")
    for name, agent in scenario["agents"].items():
        del agent["emulate"]
        agent["sensor"] = {"topic": f"/cells/{name}", "fields": ["wrench.force.z"]}
    cells = [
        probe.node.create_publisher(WrenchStamped, f"/cells/a{at}", 100) for at in (1, 2, 3, 4)
    ]
    answers = probe.collect(JointState, "/a1/solution", 1000)

    with Started(*DLSQ, "run", save(scenario, tmp_path), domain=probe.domain):
        probe.until(lambda: all(one.get_subscription_count() for one in cells))
        probe.spin(2)
        start = time.time()
        for moment, forces in zip((start + record.t).tolist(), rig.z.tolist(), strict=True):
            probe.spin(moment - time.time())
            for cell, force in zip(cells, forces, strict=True):
                message = WrenchStamped()
                stamp = message.header.stamp
                stamp.sec, stamp.nanosec = divmod(round(moment * 1e9), 10**9)
                message.wrench.force.z = force
                cell.publish(message)

    times = np.array([one.header.stamp.sec + 1e-9 * one.header.stamp.nanosec for one in answers])
    newest = np.searchsorted(times - start, record.t, "right") - 1
    is_fresh = (newest >= 0) & (record.t - (times - start)[newest] < 0.2)
    masses = np.array([one.position[0] for one in answers])
    live = scoring.mean_error(record, np.where(is_fresh, masses[newest], np.nan))
    simulated = scoring.mean_error(record, scoring.watch(scoring.simulator_of(rig), record.t)[0])
    print(f"live {live:.4f} kg, simulated {simulated:.4f} kg")
    assert is_fresh[scoring.is_scored(record)].mean() > 0.97
    assert live < 1.5 * simulated
