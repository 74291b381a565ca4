"""CPU and memory of a wrist at 1 kHz with ten unknowns, from a bag and live."""

import resource
import tempfile
from pathlib import Path

from measuring import cpu_seconds, print_table, timed

from harness import arm, wrists
from harness.live import DLSQ, Started
from harness.networks import save

RATE = 1000
BAG_SECONDS = 40, 400
LIVE_SECONDS = 30


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        print_table(
            ("Bag, s", "CPU, s", "Times real time", "us a sample, less the start", "Peak MB"),
            (from_a_bag(seconds, folder) for seconds in BAG_SECONDS),
        )
        print_table(
            ("Live, residual_topic", "Share of a core", "Residuals received", "Samples sent"),
            (live(has_residuals, folder) for has_residuals in (False, True)),
        )


def from_a_bag(seconds, folder):
    bag = wrists.bag(arm.run(seconds=seconds, rate=RATE), folder / f"arm_{seconds}")
    command = *DLSQ, "simulate", save(wrists.scenario(), folder), "--bag", bag
    start, _ = cost_of(*command, "--duration", 0.1)
    whole, megabytes = cost_of(*command)
    return seconds, whole, seconds / whole, (whole - start) / seconds / RATE * 1e6, megabytes


def cost_of(*command):
    """CPU seconds and peak megabytes."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    _, megabytes, _ = timed(*command)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, megabytes


def live(has_residuals, folder):
    from geometry_msgs.msg import WrenchStamped

    from harness.probe import Probe

    document = wrists.scenario(topic=wrists.POSE)
    if not has_residuals:
        del document["agents"]["wrist"]["sensor"]["residual_topic"]
    recording = arm.run(seconds=LIVE_SECONDS, rate=RATE)
    with (
        Probe() as probe,
        Started(*DLSQ, "run", save(document, folder), domain=probe.domain) as run,
    ):
        player = wrists.Player(probe)
        residuals = []
        probe.node.create_subscription(
            WrenchStamped, wrists.CONTACT, residuals.append, 5000, raw=True
        )
        probe.until(player.is_heard)
        agent = run.children()["wrist"]
        before = cpu_seconds(agent)
        player.play(recording)
        share = (cpu_seconds(agent) - before) / LIVE_SECONDS
        probe.drain(residuals)
        return "set" if has_residuals else "unset", share, len(residuals), len(recording.times)
