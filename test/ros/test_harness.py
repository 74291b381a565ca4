"""What the other tests rely on."""

import shutil
import subprocess
import sys

import pytest

from harness.live import new_domain
from harness.networks import ROOT


def test_another_run_never_gets_a_domain_that_this_one_holds():
    held = new_domain()
    code = "from harness.live import new_domain; print(*(new_domain() for _ in range(120)))"
    others = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT).split()
    assert held not in map(int, others)
    assert len(set(others)) > 30


@pytest.mark.parametrize(("folder", "expected"), [("data", "1 failed"), ("other", "1 skipped")])
def test_a_skip_for_want_of_the_public_data_fails_where_that_is_present(tmp_path, folder, expected):
    (tmp_path / "shared" / folder).mkdir(parents=True)
    (tests := tmp_path / "checkout").mkdir()
    shutil.copy(ROOT / "test/conftest.py", tests)
    (tests / "test_it.py").write_text("import pytest\ndef test(): pytest.skip('no public data')")
    command = sys.executable, "-m", "pytest", "-q"
    assert expected in subprocess.run(command, cwd=tests, capture_output=True, text=True).stdout
