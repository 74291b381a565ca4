"""The report as one HTML page that needs no network and runs no script."""

import base64
import re
from collections.abc import Iterator
from pathlib import Path

from jinja2 import Environment, FileSystemLoader
from markupsafe import Markup, escape
from matplotlib.figure import Figure

from dlsq_ros.formats.output import FileKind

from . import drawing, page_tables, run_plots, signal_plots
from .comparison import Comparison
from .episodes import list_faults
from .graph_plot import draw_graph
from .item_plot import draw_items
from .item_summary import summarise_items
from .map_plot import draw_map, is_a_position
from .recorded_run import RecordedRun
from .residuals import Residual, draw_residuals, residuals_of
from .verdict import Verdict

PAGE = FileKind("a report", lambda start: b": dlsq report</title>" in start.partition(b"<body")[0])

_LIMITS = {
    "most_changes": 300,
    "most_letters": 200_000,
    "most_panels": drawing.MOST_PANELS,
    "short_table": 30,  # a longer table is folded away
}


def render_page(run: RecordedRun, compared: Comparison, verdict: Verdict) -> str:
    """`page.html` lays it out, and escapes every text."""
    loader = FileSystemLoader(Path(__file__).parent)
    templates = Environment(loader=loader, autoescape=True, trim_blocks=True)
    templates.filters["typeset"] = _typeset
    notes = ["T" + note[1:] if note.startswith("the ") else note for note in run.notes]
    residuals = residuals_of(run)
    figures = _figures(run, compared, residuals)
    return templates.get_template("page.html").render(
        run=run,
        compared=compared,
        verdict=verdict,
        notes=notes,
        faults=list_faults(run),
        pictures={name: _encoded(figure) for name, figure in figures if figure},
        residual_rows=len(residuals),
        budget=page_tables.budget(run),
        items=page_tables.items(run),
        measured_rows=len(signal_plots.measured_rows(run)),
        unknowns=page_tables.unknowns(run, compared),
        tones=page_tables.tones(run),
        changes=page_tables.changes(run),
        agents=page_tables.agents(run),
        **_LIMITS,
    )


def _figures(
    run: RecordedRun, compared: Comparison, residuals: list[Residual]
) -> Iterator[tuple[str, Figure | None]]:
    if run.items:
        yield "items", draw_items(summarise_items(run))
    if is_a_position(run):
        yield "map", draw_map(run, compared)
    yield "estimates", run_plots.unknowns(run, compared)
    yield "bars", run_plots.standard_errors(run, compared)
    yield "residuals", draw_residuals(residuals)
    yield "errors", run_plots.errors(run, compared)
    yield "measurements", signal_plots.measurements(run)
    yield "frequencies", signal_plots.frequencies(run)
    yield "status", run_plots.timeline(run)
    if len(run.histories) > 1:
        yield "graph", draw_graph(_links(run))


def _typeset(text: str) -> Markup:
    """A message as it is worded for a terminal, with a real ± and with its `code` marked."""
    escaped = str(escape(text)).replace(" +- ", "\xa0±\xa0").replace(" = ", "\xa0=\xa0")
    return Markup(re.sub("`([^`]+)`", r"<code>\1</code>", escaped))


def _encoded(figure: Figure) -> str:
    return base64.b64encode(drawing.png(figure)).decode()


def _links(run: RecordedRun) -> dict[str, list[str]]:
    members = run.scenario.members if run.scenario else {}
    return {
        name: list(members[name].settings.listens_to)
        if name in members
        else list(history.report.neighbour_ages if history.report else ())
        for name, history in run.histories.items()
    }
