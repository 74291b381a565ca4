"""The text of a drafted scenario."""

import json
import re
import unicodedata
from collections.abc import Iterable, Mapping

from dlsq_ros.scenario import limits

from .choice import Pick

_INTRODUCTION = """\
# This runs as it is: each sensor has an unknown of its own, which is its steady reading.
#
# To solve for something else, edit the rows. A row says what its sensor reads of the unknowns,
# which you name as you like. `{mass: 4.905, moment: -9.81}` means
#     reading = 4.905 * mass - 9.81 * moment.
# Give sensors that measure the same thing the same row. docs/sensors.md has the rows of common
# rigs, such as a platform on four cells. `dlsq calibrate` fits rows and zeros to a few known loads.
"""
_OF_A_FILE = (
    "# `emulate` stands for any sensor that is not live. Here it plays a column of your file."
)
#: In Hz. For slower sensors, ticks at the default rate would only take time.
_SLOW = 50.0
_PLAIN = re.compile(r"[A-Za-z_/][\w./-]*", re.ASCII)
_YAML_WORDS = ("null", "true", "false", "yes", "no", "on", "off", "y", "n")


def draft(picks: list[Pick], played: Mapping[str, str | float]) -> str:
    """`played` are the keys of `emulate` that name a table's file; empty for topics."""
    sources = [pick.fields[0] if played else pick.signal.name for pick in picks]
    agents = _distinct(map(_ros_name, sources if played else _differing_parts(sources)))
    pairs = list(zip(agents, picks, strict=True))
    is_one_topic = len(picks) == 1 and not played
    unknowns = iter(_distinct(name for pair in pairs for name in _unknowns(*pair, is_one_topic)))
    lines = [_INTRODUCTION, *_rate_line(picks), *([_OF_A_FILE] if played else []), "agents:"]
    for agent, pick in pairs:
        rows = ", ".join(f"{{{_scalar(next(unknowns))}: 1}}" for _ in pick.fields)
        lines += [f"  {_scalar(agent)}:", f"    rows: [{rows}]", f"    {_source(pick, played)}"]
    return "\n".join([*lines, "", ""])


def _rate_line(picks: list[Pick]) -> list[str]:
    fastest = float(f"{max(pick.signal.rate for pick in picks):.2g}")
    if not 0 < fastest < _SLOW:
        return []
    return [f"rate: {fastest:g}  # answers a second: about as many as the sensors give samples"]


def _source(pick: Pick, played: Mapping[str, str | float]) -> str:
    fields = ", ".join(map(_scalar, pick.fields))
    if not played:
        return f"sensor: {{topic: {_scalar(pick.signal.name)}, fields: [{fields}]}}"
    keys = ", ".join(f"{key}: {_scalar(value)}" for key, value in played.items())
    return f"emulate: {{{keys}, columns: [{fields}]}}"


def _differing_parts(topics: list[str]) -> list[str]:
    """/cells/left/wrench and /cells/right/wrench are known as left and right."""
    paths = [topic.split("/") for topic in topics]
    shared = set(paths[0]).intersection(*paths)
    return ["/".join(part for part in path if part not in shared) or path[-1] for path in paths]


def _unknowns(agent: str, pick: Pick, is_one_topic: bool) -> list[str]:
    """Named by what tells them apart: the sensor, the field, or both."""
    if len(pick.fields) == 1 and (not is_one_topic or len(pick.signal.ranges) == 1):
        return [agent]
    return [_ros_name(field if is_one_topic else f"{agent} {field}") for field in pick.fields]


def _ros_name(text: str) -> str:
    """Without a heading's unit, and with room for a number at its end."""
    plain = unicodedata.normalize("NFKD", re.sub(r" *\(.*\)$| \[.*\]$", "", text))
    name = "_".join(re.findall(r"[A-Za-z0-9]+", plain.encode("ascii", "ignore").decode()))
    if not name[:1].isalpha() or name.startswith("dlsq"):
        name = f"sensor_{name}"
    return name[: limits.NAME_LENGTH - 4].rstrip("_")


def _distinct(names: Iterable[str]) -> list[str]:
    taken: list[str] = []
    for name in names:
        numbered = (f"{name}_{number}" for number in range(2, len(taken) + 2))
        taken.append(name if name not in taken else next(n for n in numbered if n not in taken))
    return taken


def _scalar(value: str | float) -> str:
    """A user's text stays text in YAML."""
    if isinstance(value, str) and _PLAIN.fullmatch(value) and value.lower() not in _YAML_WORDS:
        return value
    return json.dumps(value, ensure_ascii=not str(value).isprintable())
