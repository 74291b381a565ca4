"""An outcome for people: a table on a terminal, plain lines elsewhere."""

from collections import Counter
from collections.abc import Sequence

from rich import box
from rich.table import Table
from rich.text import Text

from ..core.agent import AgentReport
from ..process import printable
from .outcome import Outcome

_COLOURS = {"ok": "green", "warn": "yellow", "error": "red", "stopped": "dim"}
_MOST_AGENTS = 16
_MOST_NUMBERS = 4


def numbers(values: Sequence[float] | None, digits: int = 7, most: int = _MOST_NUMBERS) -> str:
    if not values:
        return "-"
    return " ".join(f"{value:.{digits}g}" for value in values[:most]) + " ..." * (
        len(values) > most
    )


def headline(outcome: Outcome) -> str:
    counts = Counter(report.status for report in outcome.agents.values())
    parts = [", ".join(f"{count} {status}" for status, count in sorted(counts.items()))]
    if outcome.error is not None:
        parts += [f"error {outcome.error:.1e}", f"y* = {numbers(outcome.reference)}"]
    return "; ".join(parts)


def table(outcome: Outcome, caption: str) -> Table:
    view = Table(box=box.SIMPLE_HEAD, caption=Text(caption), caption_justify="left")
    names = " ".join(outcome.unknowns[:_MOST_NUMBERS])
    for heading in ("agent", f"estimate: {names}", "error", "tones (rad/s)", "status"):
        view.add_column(Text(printable(heading)), overflow="fold")
    for name in _shown(outcome):
        *cells, status = _cells(outcome, name)
        view.add_row(*map(Text, cells), Text(status, _COLOURS[outcome.agents[name].status]))
    return view


def lines(outcome: Outcome, caption: str) -> list[str]:
    template = "  {}: estimate {}; error {}; tones {} rad/s; {}"
    return [caption, *(template.format(*_cells(outcome, name)) for name in _shown(outcome))]


def _shown(outcome: Outcome) -> list[str]:
    """All of a small network; of a large one, those in trouble first."""
    names = list(outcome.agents)
    if len(names) > _MOST_AGENTS:
        names.sort(key=lambda name: outcome.agents[name].status == "ok")
    return names[:_MOST_AGENTS]


def _cells(outcome: Outcome, name: str) -> list[str]:
    report, error = outcome.agents[name], outcome.error_of(name)
    status = report.status if report.status == "ok" else f"{report.status}: {report.message}"
    error_text = "-" if error is None else f"{error:.1e}"
    return [name, numbers(report.estimate), error_text, _omegas(report), printable(status)]


def _omegas(report: AgentReport) -> str:
    rounded = {float(f"{tone.omega:.4g}") for one in report.channels for tone in one.tones}
    return numbers(sorted(rounded), digits=4)
