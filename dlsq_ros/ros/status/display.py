"""An outcome for people: a table on a terminal, plain lines elsewhere."""

import re
from collections import Counter
from collections.abc import Sequence

from rich import box
from rich.console import Group
from rich.table import Table
from rich.text import Text

from dlsq_ros.estimation.agent.report import AgentReport
from dlsq_ros.estimation.core.text import listed
from dlsq_ros.scenario.model import Scenario

from ..process import printable
from .outcome import Outcome

_COLOURS = {"ok": "green", "warn": "yellow", "error": "red", "stopped": "dim"}
_MOST_AGENTS = 16
_MOST_NUMBERS = 4
_MOST_NOTES = 4
_NEWS_SIGMAS = 6.0
_NEWS_SHARE = 1e-7
_NEWS_FACTOR = 3.0
_NUMBER = re.compile(r"(?<!\w)[-+]?\d[\d.e+-]*")


def numbers(values: Sequence[float] | None, digits: int = 7, most: int = _MOST_NUMBERS) -> str:
    if not values:
        return "-"
    shown = " ".join(f"{value:.{digits}g}" for value in values[:most])
    return f"{shown} ..." if len(values) > most else shown


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def introduction(scenario: Scenario) -> str:
    """One line on what is being solved."""
    roles = scenario.roles()
    names = scenario.unknown_names()
    sensing = [role for role in roles if len(role.rows)] or roles
    rejection = " and ".join(sorted({role.rejection.method for role in sensing}))
    readings = sum(len(role.rows) for role in roles)
    agents = _counted(len(roles), "agent")
    sensors = _counted(readings, "sensor")
    one, many = ("tracks", "track") if scenario.motion else ("solves for", "solve for")
    return printable(
        f"{scenario.name}: {agents} {one if len(roles) == 1 else many} {listed(names)} "
        f"from {sensors} ({scenario.solver.method}, {rejection})"
    )


def headline(outcome: Outcome) -> str:
    counts = Counter(report.status for report in outcome.agents.values())
    parts = [", ".join(f"{count} {status}" for status, count in sorted(counts.items()))]
    if outcome.error is not None:
        parts += [f"true answer {numbers(outcome.reference)}", f"off by {outcome.error:.1e}"]
    return "; ".join(parts)


def table(outcome: Outcome, caption: str) -> Group:
    """Fits 80 columns: what is wrong stands below it, once for all the agents that say so."""
    view = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    names = " ".join(outcome.unknowns[:_MOST_NUMBERS])
    for heading in ("agent", "status", f"estimate: {names}", "std error", "tones (rad/s)"):
        view.add_column(Text(printable(heading)), overflow="fold")
    troubles: dict[str, list[str]] = {}
    for name in _shown(outcome):
        report = outcome.agents[name]
        status = Text(report.status, _COLOURS[report.status])
        cells = numbers(report.estimate), numbers(report.std_error, 2), _omegas(report)
        view.add_row(Text(name), status, *map(Text, cells))
        if report.status != "ok":
            troubles.setdefault(printable(report.message), []).append(name)
    notes = [f"{listed(agents)}: {message}" for message, agents in troubles.items()]
    return Group(view, Text("\n".join(["", caption, *notes[:_MOST_NOTES]])))


def lines(outcome: Outcome, caption: str) -> list[str]:
    return [caption, *(_line(outcome, name) for name in _shown(outcome))]


def has_news(outcome: Outcome, shown: Outcome | None) -> bool:
    """Whether a status or an error bar has changed since `shown`, or an estimate beyond its bar."""
    if shown is None:
        return True
    pairs = ((report, shown.agents[name]) for name, report in outcome.agents.items())
    return any(
        _has_new_words(*pair) or _has_a_new_bar(*pair) or _has_moved(*pair) for pair in pairs
    )


def _has_new_words(report: AgentReport, earlier: AgentReport) -> bool:
    return _NUMBER.sub("", report.message) != _NUMBER.sub("", earlier.message)


def _has_a_new_bar(report: AgentReport, earlier: AgentReport) -> bool:
    pairs = zip(report.std_error or (), earlier.std_error or (), strict=False)
    return any(
        max(pair) > _NEWS_FACTOR * min(pair) and _is_visible(max(pair), report) for pair in pairs
    )


def _has_moved(report: AgentReport, earlier: AgentReport) -> bool:
    estimate = report.estimate or ()
    bars = report.std_error or [0.0] * len(estimate)
    return any(
        abs(value - old) > max(_NEWS_SIGMAS * bar, _NEWS_SHARE * abs(value))
        for value, old, bar in zip(estimate, earlier.estimate or (), bars, strict=False)
    )


def _is_visible(bar: float, report: AgentReport) -> bool:
    """Whether it reaches the digits that are shown."""
    return bar > _NEWS_SHARE * max(map(abs, report.estimate or [0.0]))


def _shown(outcome: Outcome) -> list[str]:
    """All of a small network; of a large one, those in trouble first."""
    names = list(outcome.agents)
    if len(names) > _MOST_AGENTS:
        names.sort(key=lambda name: outcome.agents[name].status == "ok")
    return names[:_MOST_AGENTS]


def _line(outcome: Outcome, name: str) -> str:
    report = outcome.agents[name]
    error = outcome.error_of(name)
    parts = [f"estimate {numbers(report.estimate)}"]
    if report.std_error:
        parts[0] += f" +- {numbers(report.std_error, 2)}"
    if error is not None:
        parts.append(f"off by {error:.1e}")
    parts.append(f"tones {_omegas(report)} rad/s")
    parts.append("ok" if report.status == "ok" else f"{report.status}: {report.message}")
    return printable(f"  {name}: {'; '.join(parts)}")


def _omegas(report: AgentReport) -> str:
    rounded = {float(f"{tone.omega:.4g}") for one in report.channels for tone in one.tones}
    return numbers(sorted(rounded), digits=4)
