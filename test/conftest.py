import json
import re
import sys
from collections import Counter
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from dlsq_ros.ros.process import limit_threads

sys.path.append(str(Path(__file__).resolve().parents[1]))  # for harness/
limit_threads()
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--all-extras", action="store_true", help="fail, not skip, without an extra")


def need(config, extra, *libraries):
    if not all(map(find_spec, libraries)):
        give_up = pytest.fail if config.getoption("--all-extras") else pytest.skip
        give_up(f"the {extra!r} extra is not installed")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    cases = Counter()
    for item in items:
        if sweep := item.get_closest_marker("sweep"):
            if cases[item.function] % sweep.kwargs["every"]:
                item.add_marker("long")
            cases[item.function] += 1


def pytest_runtest_setup(item):
    if item.get_closest_marker("ros"):
        need(item.config, "ros", "rclpy")


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item):
    """Where the public data is present, a skip for want of it hides a wrong path."""
    report = (yield).get_result()
    is_present = (item.config.rootpath.parent / "shared" / "data").is_dir()
    if is_present and report.skipped and not hasattr(report, "wasxfail"):
        reason = report.longrepr[-1]
        if re.search(r"\bdata\b", reason):
            report.outcome = "failed"
            report.longrepr = f"the public data is present, and yet: {reason}"


@pytest.fixture
def data():
    from harness.networks import DATA

    if not DATA.is_dir():
        pytest.skip("the public data is not in ../shared/data")
    return DATA


@pytest.fixture(scope="session")
def analysis(pytestconfig):
    need(pytestconfig, "analysis", "matplotlib", "jinja2", "rosbags", "mcap", "zstandard")


@dataclass
class Finished:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)

    @property
    def refusal(self):
        """The one message of a command that was given bad input."""
        assert (self.status, self.out, self.err.count("\n")) == (2, "", 1), self
        return self.err


@pytest.fixture
def dlsq(capsys):
    """Runs the command in this process."""
    from dlsq_ros.tools.cli.main import main

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return Finished(status, *capsys.readouterr())

    return run


@pytest.fixture
def probe():
    from harness.probe import Probe

    with Probe() as opened:
        yield opened
