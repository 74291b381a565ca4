"""Four machines, as network namespaces on a bridge that reaches nothing else."""

import os
import re
import shutil
import subprocess
from contextlib import ExitStack

import pytest

from harness.live import DLSQ, Started, new_domain, wait_for
from harness.networks import paper_document, save

pytestmark = pytest.mark.ros


def ip(*words, rules=None):
    subprocess.run(["ip", *words], check=True, capture_output=True, text=True, input=rules)


@pytest.fixture
def machines():
    if not (shutil.which("ip") and shutil.which("nft")):
        pytest.skip("needs ip (iproute2) and nft (nftables)")
    hub, *names = (f"dlsq{os.getpid()}_{at}" for at in range(5))
    with ExitStack() as stack:
        try:
            for name in (hub, *names):
                ip("netns", "add", name)
                stack.callback(ip, "netns", "delete", name)
            ip("-n", hub, "link", "add", "bridge", "up", "type", "bridge", "mcast_snooping", "0")
            for at, name in enumerate(names, start=1):
                ip(
                    "-n",
                    hub,
                    "link",
                    "add",
                    f"port{at}",
                    "type",
                    "veth",
                    "peer",
                    "eth0",
                    "netns",
                    name,
                )
                ip("-n", hub, "link", "set", f"port{at}", "master", "bridge", "up")
                ip("-n", name, "address", "add", f"192.0.2.{at}/24", "dev", "eth0")
                ip("-n", name, "link", "set", "lo", "up")
                ip("-n", name, "link", "set", "eth0", "up")
                ip("-n", name, "route", "add", "224.0.0.0/4", "dev", "eth0")
                drop(name, "numgen random mod 100 < 30")
        except subprocess.CalledProcessError as error:
            pytest.skip(f"network namespaces cannot be made here: {error.stderr.strip()}")
        yield names


def drop(machine, *matches):
    rules = "".join(f"iifname eth0 {match} drop\n" for match in matches)
    chain = f"chain input {{\ntype filter hook input priority 0\n{rules}}}"
    ip(
        "netns",
        "exec",
        machine,
        "nft",
        "-f",
        "-",
        rules=f"flush ruleset\ntable ip faults {{\n{chain}\n}}\n",
    )


@pytest.mark.parametrize("solver", ["primal_dual", "relay"])
def test_loss_and_a_partition_that_heals(machines, tmp_path, solver):
    path, domain = save(paper_document(solver), tmp_path), new_domain()
    with ExitStack() as stack:
        runs = {}
        for at, machine in enumerate(machines, start=1):
            command = (
                "ip",
                "netns",
                "exec",
                machine,
                *DLSQ,
                "run",
                path,
                "--agents",
                f"a{at}",
                "--network",
            )
            # The namespaces share /dev/shm, through which DDS would go round the faults.
            started = Started(
                *command, domain=domain, variables={"FASTDDS_BUILTIN_TRANSPORTS": "UDPv4"}
            )
            runs[f"a{at}"] = stack.enter_context(started)

        def latest():
            found = (
                re.findall(rf"  {name}: .* error (\S+); .* rad/s; (.*)", run.stdout)
                for name, run in runs.items()
            )
            return [lines[-1] if lines else ("-", "") for lines in found]

        def solved():
            return all(status == "ok" and float(error) < 1e-6 for error, status in latest())

        assert wait_for(solved, 180)
        for at, machine in enumerate(machines):
            other_side = "{ 192.0.2.3, 192.0.2.4 }" if at < 2 else "{ 192.0.2.1, 192.0.2.2 }"
            drop(machine, f"ip saddr {other_side}")
        assert wait_for(lambda: all("no word from" in status for _, status in latest()))
        for machine in machines:
            drop(machine, "numgen random mod 100 < 30")
        assert wait_for(solved, 180)
