"""The layers, the public API, and that the docs keep up with the code."""

import argparse
import ast
import inspect
import re
import sys
from pathlib import Path

import pytest

import dlsq_ros
from dlsq_ros.agent.report import AgentReport
from dlsq_ros.cli.main import build_parser
from dlsq_ros.deployment import parameters
from dlsq_ros.deployment.launch_arguments import ARGUMENTS
from dlsq_ros.scenario import schema
from dlsq_ros.scenario.load import shipped_scenarios
from dlsq_ros.solvers import SOLVERS
from dlsq_ros.status import topics

from harness.networks import ROOT

PACKAGE = ROOT / "dlsq_ros"
#: On numpy and scipy alone.
METHODS = ["core", "timing", "models", "rejection", "sensing", "solvers", "agent", "emulation"]
LAYERS = [
    *METHODS,
    "process",
    "extras",
    "messages",
    "files",
    "scenario",
    "status",
    "simulation",
    "analysis",
    "deployment",
    "nodes",
    "cli",
]
REFERENCE = (ROOT / "docs/reference.md").read_text("utf-8")
PAGES = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]


def imports(path):
    """The dotted names that a file imports, relative ones resolved."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = path.relative_to(ROOT).parts[: -node.level] if node.level else ()
            yield [*base, *(node.module or node.names[0].name).split(".")]


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_toward_the_core(layer):
    files = [*PACKAGE.glob(f"{layer}/**/*.py"), *PACKAGE.glob(f"{layer}.py")]
    assert files
    for path in files:
        for top, *rest in imports(path):
            if top == "dlsq_ros":
                assert LAYERS.index(rest[0]) <= LAYERS.index(layer), path
            assert top != "rclpy" or layer == "nodes", path


def test_the_methods_have_no_files_clock_or_printing():
    allowed = {"dlsq_ros", "numpy", "scipy", *sys.stdlib_module_names}
    allowed -= {"time", "datetime", "os", "io", "pathlib", "sys", "logging"}
    for path in (one for layer in METHODS for one in PACKAGE.glob(f"{layer}/**/*.py")):
        assert {name[0] for name in imports(path)} <= allowed, path
        assert not re.search(r"\b(print|open)\(", path.read_text("utf-8")), path


def test_only_the_solvers_know_which_one_is_in_use():
    for path in set(PACKAGE.glob("**/*.py")) - set(PACKAGE.glob("solvers/**/*.py")):
        assert not any(set(name) & set(SOLVERS) for name in imports(path)), path


def test_the_benchmarks_import_nothing_from_the_tests():
    tests = {path.stem for path in ROOT.glob("test/**/*.py")} | {"test"}
    for path in ROOT.glob("benchmarks/*.py"):
        assert not {name[0] for name in imports(path)} & tests, path


def test_there_is_one_version(capsys):
    with pytest.raises(SystemExit):
        build_parser().parse_args(["--version"])
    version = capsys.readouterr().out.split()[1]
    assert f"<version>{version}</version>" in (ROOT / "package.xml").read_text()
    assert f"version: {version}" in (ROOT / "CITATION.cff").read_text()


def test_the_public_api_is_importable_and_documented():
    for name in dlsq_ros.__all__:
        assert inspect.getdoc(getattr(dlsq_ros, name))
        assert f"`{name}" in REFERENCE


def test_the_reference_names_every_key_parameter_topic_and_flag():
    names = {*schema.TOP, *schema.AGENT, *schema.SENSOR, *schema.EMULATE}
    names |= {*schema.TONE, *schema.FAULTS, *schema.LINK, *schema.EVENT, *shipped_scenarios()}
    for node in (parameters.AGENT, parameters.EMULATOR, parameters.MONITOR, parameters.RECORDER):
        names |= {name.split(".")[-1] for name in node}
    names |= set(topics.pack_diagnostics(AgentReport("ok", "ok")))
    names |= {
        f"<agent>/{kind}" for kind in (topics.MEASUREMENT, topics.ESTIMATE, topics.DISTURBANCE)
    }
    names |= {topics.SCENARIO, topics.DIAGNOSTICS}
    names |= {f"{name}:=" for name in ARGUMENTS}
    names |= {
        *schema.TRUTH,
        *schema.MEASURE,
        *schema.OUTPUT,
        topics.TRUTH,
        f"<agent>/{topics.SOLUTION}",
    }
    (commands,) = (
        one for one in build_parser()._actions if isinstance(one, argparse._SubParsersAction)
    )
    for command, parser in commands.choices.items():
        names |= {f"dlsq {command}", *re.findall(r"--[a-z-]+", parser.format_usage())}
    assert (
        sorted(name for name in names if not re.search(rf"[`.]{re.escape(name)}\W", REFERENCE))
        == []
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_examples_in_the_docs_work(page, tmp_path):
    text = page.read_text("utf-8")
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    for block in re.findall(r"```yaml\n(.*?)```", text, re.DOTALL):
        if re.search("^agents:", block, re.MULTILINE):
            Path(tmp_path, "example.yaml").write_text(block, "utf-8")
            assert dlsq_ros.load_scenario(tmp_path / "example.yaml").members


def test_the_readmes_python_runs(capsys):
    (code,) = re.findall(r"```python\n(.*?)```", PAGES[0].read_text("utf-8"), re.DOTALL)
    exec(code, {})
    assert "22.33" in capsys.readouterr().out
