"""The layers, the public API, and that the docs keep up with the code."""

import argparse
import ast
import inspect
import re
import sys
from pathlib import Path

import pytest

import dlsq_ros
from dlsq_ros.estimation.agent.methods import SOLVERS
from dlsq_ros.estimation.agent.report import AgentReport
from dlsq_ros.ros.deployment.launch_arguments import ARGUMENTS
from dlsq_ros.ros.status import topics
from dlsq_ros.scenario import schema
from dlsq_ros.scenario.load import shipped_scenarios
from dlsq_ros.scenario.parameters import nodes as parameters
from dlsq_ros.tools.cli.main import build_parser

from harness import reference
from harness.networks import ROOT

PACKAGE = ROOT / "dlsq_ros"
PACKAGES = ["estimation", "formats", "scenario", "ros", "tools"]
ESTIMATION = re.findall(r"^    (\w+) ", dlsq_ros.estimation.__doc__, re.MULTILINE)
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


@pytest.mark.parametrize(
    ("parent", "layers"), [(["dlsq_ros"], PACKAGES), (["dlsq_ros", "estimation"], ESTIMATION)]
)
def test_each_package_imports_only_from_those_before_it(parent, layers):
    folder, depth = ROOT.joinpath(*parent), len(parent)
    assert {one.parent.name for one in folder.glob("*/__init__.py")} == set(layers) - {"role"}
    for at, layer in enumerate(layers):
        for path in (*folder.glob(f"{layer}/**/*.py"), *folder.glob(f"{layer}.py")):
            own = [name[depth] for name in imports(path) if name[:depth] == parent]
            assert set(own) <= set(layers[: at + 1]), path


@pytest.mark.parametrize("package", PACKAGES)
def test_each_package_says_where_to_start_and_has_its_tests(package):
    assert "Start with" in (PACKAGE / package / "__init__.py").read_text("utf-8")
    assert list(ROOT.glob(f"test/{package}/**/test_*.py"))


def test_only_the_nodes_import_rclpy():
    for path in set(PACKAGE.glob("**/*.py")) - set(PACKAGE.glob("ros/nodes/**/*.py")):
        assert "rclpy" not in {name[0] for name in imports(path)}, path


def test_estimation_has_no_files_clock_or_printing():
    allowed = {"dlsq_ros", "numpy", "scipy", *sys.stdlib_module_names}
    allowed -= {"time", "datetime", "os", "io", "pathlib", "sys", "logging"}
    for path in PACKAGE.glob("estimation/**/*.py"):
        assert {name[0] for name in imports(path)} <= allowed, path
        assert not re.search(r"\b(print|open)\(", path.read_text("utf-8")), path


def test_only_the_list_of_methods_imports_a_solver():
    for path in set(PACKAGE.glob("**/*.py")) - {PACKAGE / "estimation/agent/methods.py"}:
        imported = {part for name in imports(path) for part in name} & set(SOLVERS)
        assert imported <= set(path.parts), path


def test_the_references_tables_are_those_that_the_declarations_give():
    assert reference.rewritten(REFERENCE) == REFERENCE, "run `make docs`"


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
