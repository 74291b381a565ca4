"""A real recording of four cells, published in real time, against the simulator."""

import sys
import tempfile
import time

import numpy as np
from geometry_msgs.msg import WrenchStamped
from measuring import has_data, print_table
from sensor_msgs.msg import JointState

from harness.live import DLSQ, Started, seconds_of
from harness.networks import DATA, document, ring, save
from harness.probe import Probe
from harness.scoreboard import scoring

RECORDING = "rigs/wii_quiet"
#: Seconds for which an answer counts.
FRESH = 0.2


def main():
    if not has_data(RECORDING):
        return
    rig = scoring.recorded(DATA / RECORDING)
    record = scoring.centrally(rig)
    times, masses = weigh_live(rig, record.t)
    newest = np.searchsorted(times, record.t, "right") - 1
    is_fresh = (newest >= 0) & (record.t - times[newest] < FRESH)
    answered = is_fresh[scoring.is_scored(record)].mean()
    live = scoring.mean_error(record, np.where(is_fresh, masses[newest], np.nan))
    simulated = scoring.mean_error(record, scoring.watch(scoring.simulator_of(rig), record.t)[0])
    print_table(("Error live, kg", "Simulated", "Answered"), [(live, simulated, f"{answered:.1%}")])
    if not (answered > 0.97 and live < 1.5 * simulated):
        sys.exit("live agents did worse than the simulator's")


def weigh_live(rig, moments):
    """The seconds and the masses of the first agent's answers."""
    scenario = document(rig.rows, np.zeros(4), ring(4), "relay", rejection="spectral")
    for name, agent in scenario["agents"].items():
        del agent["emulate"]
        agent["sensor"] = {"topic": f"/cells/{name}", "fields": ["wrench.force.z"]}
    with tempfile.TemporaryDirectory() as folder, Probe() as probe:
        topics = [agent["sensor"]["topic"] for agent in scenario["agents"].values()]
        cells = [probe.node.create_publisher(WrenchStamped, topic, 100) for topic in topics]
        answers = probe.collect(JointState, "/a1/solution", 1000)
        with Started(*DLSQ, "run", save(scenario, folder), domain=probe.domain):
            probe.until(lambda: all(one.get_subscription_count() for one in cells))
            probe.spin(2)
            start = time.time()
            for moment, forces in zip((start + moments).tolist(), rig.z.tolist(), strict=True):
                probe.spin(moment - time.time())
                for cell, force in zip(cells, forces, strict=True):
                    cell.publish(reading(moment, force))
    times = np.array([seconds_of(one) for one in answers]) - start
    return times, np.array([one.position[0] for one in answers])


def reading(moment, force):
    message = WrenchStamped()
    stamp = message.header.stamp
    stamp.sec, stamp.nanosec = divmod(round(moment * 1e9), 10**9)
    message.wrench.force.z = force
    return message
