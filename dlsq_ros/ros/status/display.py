"""An outcome for people: a table on a terminal, plain lines elsewhere."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np
from rich import box
from rich.console import Group
from rich.table import Table
from rich.text import Text

from dlsq_ros.estimation.agent.report import AgentReport
from dlsq_ros.estimation.core.text import listed
from dlsq_ros.formats.wording import named_answer, rounded, with_error
from dlsq_ros.scenario.model import Scenario

from ..process import printable
from .outcome import Outcome

_COLOURS = {"ok": "green", "warn": "yellow", "error": "red", "stopped": "dim"}
_MOST_AGENTS = 16
_MOST_NUMBERS = 4
_MOST_NOTES = 4
#: Unknowns that do not fit in an agent's line get a line each, if there are no more than this.
_MOST_LISTED = 12
#: A true answer within so many standard errors of zero is no measure for a percentage.
_NEAR_ZERO = 3.0
_LEAST_PERCENT = 1e-7


def introduction(scenario: Scenario) -> str:
    """One line on what is being solved."""
    roles = scenario.roles()
    names = scenario.unknown_names()
    sensing = [role for role in roles if len(role.rows)] or roles
    methods = {"rows that change" if one.changing else one.rejection.method for one in sensing}
    rejection = " and ".join(sorted(methods))
    readings = sum(len(role.rows) for role in roles)
    agents = _counted(len(roles), "agent")
    sensors = _counted(readings, "sensor")
    one, many = ("tracks", "track") if scenario.motion else ("solves for", "solve for")
    return printable(
        f"{scenario.name}: {agents} {one if len(roles) == 1 else many} {listed(names)} "
        f"from {sensors} ({scenario.solver.method}, {rejection})"
    )


def headline(outcome: Outcome) -> str:
    """How many agents have each status, and the worst error where the true answer is known."""
    parts = [_statuses(outcome)]
    if name := _least_accurate(outcome):
        parts += [f"true answer {numbers(outcome.reference)}", _error(outcome, name)]
    return "; ".join(filter(None, parts))


def summary(outcome: Outcome) -> str:
    """One line that stands for all agents, as long as only their answer changes."""
    name = _spokesman(outcome)
    parts = _statuses(outcome), _answer(outcome, name), _error(outcome, name)
    return printable("; ".join(filter(None, parts)))


def table(outcome: Outcome, caption: str) -> Group:
    """Fits 80 columns: what is wrong stands below it, once for all the agents that say so."""
    view = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    names = " ".join(outcome.unknowns[:_MOST_NUMBERS])
    for heading in ("agent", "status", f"estimate: {names}", "std error", "tones (rad/s)"):
        view.add_column(Text(printable(heading)), overflow="fold")
    for name in _shown(outcome):
        report = outcome.agents[name]
        status = Text(report.status, _COLOURS[report.status])
        estimate = _to_their_errors(report.estimate, report.std_error)
        std_error = _to_their_errors(report.std_error, report.std_error)
        cells = estimate, std_error, _omegas(report) or "-"
        view.add_row(Text(name), status, *map(Text, cells))
    below = ["", *_every_unknown(outcome), caption, *_notes(outcome)]
    return Group(view, Text("\n".join(below)))


def lines(outcome: Outcome, caption: str) -> list[str]:
    details = [_line(outcome, name) for name in _shown(outcome)]
    details += [*_every_unknown(outcome), *_notes(outcome)]
    return [caption, *(f"  {one}" for one in details)]


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def _statuses(outcome: Outcome) -> str:
    counts = Counter(report.status for report in outcome.agents.values())
    return ", ".join(f"{count} {status}" for status, count in sorted(counts.items()))


def _shown(outcome: Outcome) -> list[str]:
    """All of a small network; of a large one, those in trouble first."""
    names = list(outcome.agents)
    if len(names) > _MOST_AGENTS:
        names.sort(key=lambda name: outcome.agents[name].status == "ok")
    return names[:_MOST_AGENTS]


def _up_to_date(outcome: Outcome) -> list[str]:
    """Agents report in turn. Where y* moves, only some reports are of `outcome.reference`."""
    now = outcome.reference
    return [name for name in outcome.agents if outcome.references.get(name, now) == now]


def _least_accurate(outcome: Outcome) -> str | None:
    errors = {name: outcome.error_of(name) for name in _up_to_date(outcome)}
    known = {name: error for name, error in errors.items() if error is not None}
    return max(known, key=known.__getitem__, default=None)


def _spokesman(outcome: Outcome) -> str:
    names = [*_up_to_date(outcome), *outcome.agents]
    return next((name for name in names if outcome.agents[name].std_error), names[0])


def _line(outcome: Outcome, name: str) -> str:
    report = outcome.agents[name]
    parts = [report.status, _answer(outcome, name), _error(outcome, name)]
    if omegas := _omegas(report):
        parts.append(f"tones {omegas} rad/s ({_omegas(report, per=math.tau)} Hz)")
    return printable(f"{name}: {'; '.join(filter(None, parts))}")


def _answer(outcome: Outcome, name: str) -> str:
    report = outcome.agents[name]
    if report.estimate is None:
        return "no estimate"
    answer = named_answer(outcome.unknowns, report.estimate, report.std_error)
    return answer if report.std_error else f"{answer} (no error bar)"


def _error(outcome: Outcome, name: str) -> str:
    """Against the true answer at the moment of that agent's report; empty if that is unknown."""
    if (relative := outcome.error_of(name)) is None:
        return ""
    report = outcome.agents[name]
    truth = np.array(outcome.references.get(name, outcome.reference))
    bar = float(np.linalg.norm(report.std_error or 0.0))
    if np.linalg.norm(truth) > _NEAR_ZERO * bar:
        return f"error {_percent(100 * relative)}"
    miss = np.linalg.norm(np.array(report.estimate) - truth)
    return f"error {miss / bar:.1f} standard errors" if bar else ""


def _percent(value: float) -> str:
    two_digits = float(f"{max(value, _LEAST_PERCENT):.2g}")
    shown = f"{two_digits:.9f}".rstrip("0").rstrip(".")
    return f"under {shown}%" if value < _LEAST_PERCENT else f"{shown}%"


def _every_unknown(outcome: Outcome) -> list[str]:
    report = outcome.agents[_spokesman(outcome)]
    if not (report.estimate and _MOST_NUMBERS < len(outcome.unknowns) <= _MOST_LISTED):
        return []
    bars: Sequence[float | None] = report.std_error or [None] * len(report.estimate)
    width = max(map(len, outcome.unknowns))
    triples = zip(outcome.unknowns, report.estimate, bars, strict=False)
    return [printable(f"{name:{width}}  {with_error(value, bar)}") for name, value, bar in triples]


def _notes(outcome: Outcome) -> list[str]:
    troubles: dict[str, list[str]] = {}
    for name, report in outcome.agents.items():
        if report.status != "ok":
            troubles.setdefault(report.message, []).append(name)
    notes = [printable(f"{listed(agents)}: {message}") for message, agents in troubles.items()]
    return notes[:_MOST_NOTES]


def numbers(values: Sequence[float] | None, digits: int = 7, most: int = _MOST_NUMBERS) -> str:
    return _first_few([f"{value:.{digits}g}" for value in values], most) if values else "-"


def _to_their_errors(values: Sequence[float] | None, std_error: Sequence[float] | None) -> str:
    if not values:
        return "-"
    bars: Sequence[float | None] = std_error or [None] * len(values)
    return _first_few([rounded(*pair) for pair in zip(values, bars, strict=False)])


def _omegas(report: AgentReport, per: float = 1.0) -> str:
    omegas = {float(f"{tone.omega:.4g}") for one in report.channels for tone in one.tones}
    return _first_few([f"{omega / per:.4g}" for omega in sorted(omegas)])


def _first_few(words: list[str], most: int = _MOST_NUMBERS) -> str:
    return " ".join(words[:most] + ["..."] * (len(words) > most))
