"""Several machines, as network namespaces on a bridge that reaches nothing else."""

import os
import shutil
import subprocess
from contextlib import ExitStack
from tempfile import TemporaryDirectory

from harness.live import DLSQ, Started, new_domain

#: Each machine gets a /dev/shm of its own, or DDS would go round the faults through it.
OWN_MEMORY = ("unshare", "-m", "sh", "-c", 'mount --bind "$0" /dev/shm && exec "$@"')


def ip(line, rules=None):
    subprocess.run(["ip", *line.split()], check=True, capture_output=True, text=True, input=rules)


class Machines(ExitStack):
    def __init__(self):
        super().__init__()
        self.hub, *self.names = (f"dlsq{os.getpid()}_{at}" for at in range(5))
        self.domain = new_domain()
        self.memories = [self.enter_context(TemporaryDirectory(dir="/dev/shm")) for _ in self.names]

    def build(self):
        """Returns why that cannot be done here; empty if it was."""
        if not all(map(shutil.which, ("ip", "nft", "tc", "unshare"))):
            return "needs ip and tc (iproute2), nft (nftables) and unshare"
        try:
            self._connect()
        except subprocess.CalledProcessError as error:
            return f"network namespaces cannot be made here: {error.stderr.strip()}"
        return ""

    def _connect(self):
        for name in (self.hub, *self.names):
            ip(f"netns add {name}")
            self.callback(ip, f"netns delete {name}")
        ip(f"-n {self.hub} link add bridge up type bridge mcast_snooping 0")
        for at, name in enumerate(self.names):
            ip(f"-n {self.hub} link add port{at} type veth peer eth0 netns {name}")
            ip(f"-n {self.hub} link set port{at} master bridge up")
            ip(f"-n {name} address add 192.0.2.{at + 1}/24 dev eth0")
            ip(f"-n {name} link set lo up")
            ip(f"-n {name} link set eth0 up")
            ip(f"-n {name} route add 224.0.0.0/4 dev eth0")
        ip(f"netns exec {self.hub} unshare -m true")

    def drop(self, machine, *matches):
        """Before reassembly, as a radio loses them."""
        rules = "".join(f"iifname eth0 {match} drop\n" for match in matches)
        chain = f"chain early {{\ntype filter hook prerouting priority -450\n{rules}}}"
        ip(
            f"netns exec {self.names[machine]} nft -f -",
            f"flush ruleset\ntable ip faults {{\n{chain}\n}}\n",
        )

    def start(self, machine, *command, **variables):
        inside = "ip", "netns", "exec", self.names[machine], *OWN_MEMORY, self.memories[machine]
        variables = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", **variables}
        return self.enter_context(
            Started(*inside, *command, domain=self.domain, variables=variables)
        )

    def run(self, machine, path, agents, *arguments, **variables):
        return self.start(machine, *DLSQ, "run", path, "--agents", agents, *arguments, **variables)
