"""The report as one HTML page that needs no network and runs no script."""

import base64
from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files

from matplotlib.figure import Figure

from ..status.display import numbers
from . import drawing, run_plots
from .faults import list_faults
from .graph_plot import draw_graph
from .recorded_run import RecordedRun
from .verdict import Verdict

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_MOST_CHANGES = 300
_MOST_SCENARIO_LETTERS = 200_000


def render_page(run: RecordedRun, verdict: Verdict) -> str:
    against = f"Against {verdict.compared_with}."
    unknowns = against + _first_of(len(run.unknowns()), "unknowns")
    rows = "Each row's samples, and the level found under its tones."
    rows += _first_of(len(run_plots.measured_rows(run)), "rows")
    body = [
        _header(run, verdict),
        _section("Graph", "An arrow points to the agent that listens.", draw_graph(_links(run))),
        _section("Estimates", unknowns, run_plots.unknowns(run, verdict)),
        _section("Error", f"|x - y| / |y|. {against}", run_plots.errors(run, verdict)),
        _section("Measurements", rows, run_plots.measurements(run)),
        _section("Frequencies", "The tones each agent found.", run_plots.frequencies(run)),
        _section("Status", "As each agent reported it, once a second.", run_plots.timeline(run)),
        _changes(run),
        "<h2>At the end</h2>",
        _table(("agent", "estimate", "error", "status"), _final_rows(run, verdict)),
    ]
    if run.scenario:
        text = escape(run.scenario.text[:_MOST_SCENARIO_LETTERS])
        body.append(f"<details><summary>Scenario</summary><pre>{text}</pre></details>")
    style = files(__package__).joinpath("page.css").read_text(encoding="utf-8")
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        f"<title>{escape(run.name)}: dlsq report</title><style>{style}</style></head><body>\n"
        + "\n".join(body)
        + "\n</body></html>\n"
    )


def _header(run: RecordedRun, verdict: Verdict) -> str:
    notes = ["T" + note[1:] if note.startswith("the ") else note for note in run.notes]
    listing = "".join(f"<li>{escape(item)}</li>" for item in notes + list_faults(run))
    facts = f"{run.name}: {len(run.traces)} agents, {run.duration:.1f} s"
    facts += f", {run.scenario.solver.method}" if run.scenario else ""
    return (
        f'<header class="{"good" if verdict.converged else "bad"}">'
        f"<h1>{escape(verdict.headline)}</h1><p>{escape(verdict.detail)}</p>"
        + (f"<ul>{listing}</ul>" if listing else "<p>No faults after start-up.</p>")
        + f'<p class="caption">{escape(facts)}</p></header>'
    )


def _first_of(count: int, things: str) -> str:
    most = run_plots.MOST_PANELS
    return f" The first {most} of {count} {things}; --csv has them all." if count > most else ""


def _section(title: str, caption: str, figure: Figure | None) -> str:
    if figure is None:
        return f'<h2>{title}</h2><p class="caption">The bag holds none.</p>'
    data = base64.b64encode(drawing.png(figure)).decode()
    return (
        f'<h2>{title}</h2><p class="caption">{escape(caption)}</p>'
        f'<img alt="{title}" src="data:image/png;base64,{data}">'
    )


def _links(run: RecordedRun) -> dict[str, list[str]]:
    members = run.scenario.members if run.scenario else {}
    return {
        name: list(members[name].settings.listens_to)
        if name in members
        else list(trace.report.neighbour_ages if trace.report else ())
        for name, trace in run.traces.items()
    }


def _changes(run: RecordedRun) -> str:
    changes = sorted(
        (change.time, name, change.status, change.message)
        for name, trace in run.traces.items()
        for change in trace.changes
    )
    rows = [(f"{time:.1f}", *rest) for time, *rest in changes[-_MOST_CHANGES:]]
    count = f"The last {len(rows)} of {len(changes)}" if len(rows) < len(changes) else len(rows)
    listing = _table(("time (s)", "agent", "status", "message"), rows)
    return f"<details><summary>{count} status changes</summary>{listing}</details>" if rows else ""


def _final_rows(run: RecordedRun, verdict: Verdict) -> Iterable[Sequence[str]]:
    for name, trace in run.traces.items():
        estimate = trace.estimates.points()[1][-1].tolist() if trace.estimates else None
        error = verdict.errors[name][-1] if name in verdict.errors else -1.0
        last = trace.changes[-1] if trace.changes else None
        status = (
            "-" if not last else "ok" if last.status == "ok" else f"{last.status}: {last.message}"
        )
        yield name, numbers(estimate), f"{error:.1e}" if error >= 0 else "-", status


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    return f"<table>{line('th', headings)}{''.join(line('td', row) for row in rows)}</table>"
