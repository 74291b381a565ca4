"""Writes the tables of docs/reference.md from the keys' declarations. `make docs` runs this."""

import re

from dlsq_ros.estimation.agent.methods import REJECTORS, SOLVERS
from dlsq_ros.scenario import schema

from .networks import ROOT

_TABLE = re.compile(r"(<!-- keys: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def own(block):
    """Without the keys that have a table of their own."""
    return {name: key for name, key in block.items() if name not in schema.CALIBRATION}


def prefixed(**blocks):
    return {f"{at}.{name}": key for at, block in blocks.items() for name, key in block.items()}


def options_of(methods):
    """An option that several methods have stands once."""
    owners = {}
    for method, kind in methods.items():
        for option in schema.declared(kind).items():
            owners.setdefault(option, []).append(method)
    return {f"{name}` of `{'`, `'.join(of)}": key for (name, key), of in owners.items()}


TABLES = {
    "top": schema.TOP
    | prefixed(motion=schema.MOTION, truth=schema.TRUTH, calibrated=schema.CALIBRATED)
    | prefixed(items=schema.ITEMS),
    "agent": schema.AGENT | prefixed(sensor=own(schema.SENSOR), publish=schema.OUTPUT),
    "input": schema.INPUT,
    "calibration": schema.CALIBRATION,
    "pose": schema.POSE,
    "emulate": own(schema.EMULATE) | prefixed(tones=schema.TONE, ringing=schema.RINGING),
    "methods": options_of(SOLVERS | REJECTORS),
    "faults": prefixed(faults=schema.FAULTS, events=schema.EVENT),
}


def line(name, key):
    default = "" if key.default in (None, "") or isinstance(key.default, tuple) else key.default
    if "Unset" in key.meaning:
        default = ""
    shown = f"{default:g}" if isinstance(default, float) else str(default).lower()
    return f"| `{name}` | {shown} | {key.meaning.removesuffix('.')} |\n"


def rewritten(text):
    def table(found):
        lines = (line(*pair) for pair in TABLES[found[2]].items())
        return f"{found[1]}| Key | Default | Meaning |\n|---|---|---|\n{''.join(lines)}{found[3]}"

    assert {found[2] for found in _TABLE.finditer(text)} == set(TABLES)
    return _TABLE.sub(table, text)


if __name__ == "__main__":
    page = ROOT / "docs/reference.md"
    page.write_text(rewritten(page.read_text("utf-8")), "utf-8")
