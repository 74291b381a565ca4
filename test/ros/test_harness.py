"""Test runs on one machine must not hear each other."""

import subprocess
import sys

from harness.live import new_domain
from harness.networks import ROOT


def test_another_run_never_gets_a_domain_that_this_one_holds():
    held = new_domain()
    code = "from harness.live import new_domain; print(*(new_domain() for _ in range(120)))"
    others = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT).split()
    assert held not in map(int, others)
    assert len(set(others)) > 30
