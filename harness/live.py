"""Starts the package's commands as real processes, for the tests and the benchmarks."""

import fcntl
import itertools
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections import deque
from contextlib import suppress
from pathlib import Path

from dlsq_ros.ros.deployment.discovery import processes_in_domain

from harness.networks import worst_error

DLSQ = (sys.executable, "-m", "dlsq_ros")

# Ids up to 101 keep DDS's ports below the ephemeral range.
_DOMAINS = range(1, 101)
_turns = itertools.count(os.getpid())
#: Locked files, one for each of the last few domains given out. Dropping one frees its domain.
_claims = deque()
_MOST_CLAIMS = 4
# Tares must not reach the user's own ROS_HOME, or another test.
_HOME = tempfile.TemporaryDirectory(prefix="dlsq_home_")


def new_domain():
    """One that no process on this machine uses, and no other test run is about to."""
    for _ in _DOMAINS:
        domain = _DOMAINS[next(_turns) % len(_DOMAINS)]
        if not processes_in_domain({"ROS_DOMAIN_ID": str(domain)}) and _claim(domain):
            shutil.rmtree(Path(_HOME.name, str(domain)), ignore_errors=True)
            return domain
    raise RuntimeError("every ROS domain on this machine is in use")


def _claim(domain):
    path = Path(tempfile.gettempdir(), f"dlsq_domain_{domain}.lock")
    lock = os.open(path, os.O_RDONLY | os.O_CREAT, 0o644)
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(lock)
        return False
    _claims.append(lock)
    if len(_claims) > _MOST_CLAIMS:
        os.close(_claims.popleft())
    return True


def environment(domain):
    return {
        **os.environ,
        "ROS_DOMAIN_ID": str(domain),
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        "ROS_HOME": str(Path(_HOME.name, str(domain))),
        "ROS_LOG_DIR": str(Path(tempfile.gettempdir(), "dlsq_test_logs")),
    }


def node_command(kind, *ros_arguments):
    """What the installed executable dlsq_<kind> runs, wherever it was installed."""
    code = f"import sys, dlsq_ros.ros.nodes.main as main; sys.exit(main.{kind}())"
    return sys.executable, "-c", code, "--ros-args", *ros_arguments


class Started:
    """A process in a group of its own, which ends with the `with` block."""

    def __init__(self, *command, domain=None, variables=None):
        self._folder = tempfile.TemporaryDirectory()
        self._out, self._err = Path(self._folder.name, "out"), Path(self._folder.name, "err")
        with self._out.open("w") as out, self._err.open("w") as err:
            self.process = subprocess.Popen(
                [str(word) for word in command],
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
                env={**environment(domain or new_domain()), **(variables or {})},
                start_new_session=True,
            )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with suppress(subprocess.TimeoutExpired):
            self.stop()
        with suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()
        self._folder.cleanup()

    @property
    def stdout(self):
        return self._out.read_text()

    @property
    def raw_stdout(self):
        return self._out.read_bytes()

    @property
    def stderr(self):
        return self._err.read_text()

    def stop(self):
        self.process.send_signal(signal.SIGINT)
        return self.process.wait(15)

    def result(self, timeout=120):
        """The JSON of a run that ends well."""
        assert self.process.wait(timeout) == 0, self.stderr
        return json.loads(self.stdout)

    def children(self):
        """Process ids by the name of the first node each runs."""
        pid, found = self.process.pid, {}
        for stat in Path("/proc").glob("[0-9]*/stat"):
            with suppress(OSError, StopIteration):
                if int(stat.read_text().rpartition(")")[2].split()[1]) == pid:
                    words = (stat.parent / "cmdline").read_text().split("\0")
                    name = next(word for word in words if ":" in word).partition(":")[2]
                    found[name] = int(stat.parent.name)
        return found


def params_file(scenario):
    """Writes the nodes' parameters beside the scenario's file."""
    path = Path(scenario).with_name("params.yaml")
    path.write_bytes(subprocess.check_output([*DLSQ, "params", scenario]))
    return path


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def wait_for(condition, timeout=60, pause=0.1):
    deadline = time.monotonic() + timeout
    while not (found := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(pause)
    return found


def error_of(result, solution):
    return worst_error((agent["estimate"] for agent in result["agents"].values()), solution)


def seconds_of(message):
    return message.header.stamp.sec + 1e-9 * message.header.stamp.nanosec
