"""The report as one HTML page that needs no network and runs no script."""

import base64
from html import escape
from importlib.resources import files

from matplotlib.figure import Figure

from . import drawing, page_tables, run_plots, signal_plots
from .comparison import Comparison
from .episodes import list_faults
from .graph_plot import draw_graph
from .map_plot import draw_map, is_a_position
from .recorded_run import RecordedRun
from .verdict import Verdict

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_MOST_CHANGES = 300
_MOST_SCENARIO_LETTERS = 200_000
#: A longer table of tones is folded away.
_SHORT_TABLE = 20


def render_page(run: RecordedRun, compared: Comparison, verdict: Verdict) -> str:
    against = f"Against {compared.compared_with}."
    answer = "The agents' median at the end."
    if compared.is_truth:
        answer += " The errors are over all agents, at all times when they gave an error bar."
    bands = "The band is there while the agents vouch for the answer."
    rows = "A close-up of the last samples, and the level found under their tones."
    rows += _first_of(len(signal_plots.measured_rows(run)), "rows")
    moves = bool(run.scenario and run.scenario.motion)
    errors = run_plots.unknowns(run, compared, True) if moves else run_plots.errors(run, compared)
    body = [_header(run, verdict), _heading("Answer", answer)]
    body.append(_table(page_tables.unknowns(run, compared), "unknowns"))
    if is_a_position(run):
        body.append(_section("Map", "The track, seen from above.", draw_map(run, compared)))
    body += [
        _section(
            "Estimates",
            bands + _first_of(len(run.unknowns()), "unknowns"),
            run_plots.unknowns(run, compared),
        ),
        _section("Error", against, errors),
        _tones(run),
        _section("Measurements", rows, signal_plots.measurements(run)),
        _section(
            "Frequencies", "The tones each agent found, over time.", signal_plots.frequencies(run)
        ),
        _section("Status", "As each agent reported it, once a second.", run_plots.timeline(run)),
        _changes(run),
        _section("Graph", "An arrow points to the agent that listens.", draw_graph(_links(run))),
        _heading("Agents", "At the end."),
        _table(page_tables.agents(run), "agents"),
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
    facts = f"{run.name}: {len(run.histories)} agents, {run.duration:.1f} s"
    facts += f", {run.scenario.solver.method}" if run.scenario else ""
    return (
        f'<header class="{verdict.colour}">'
        f"<h1>{escape(verdict.headline)}</h1><p>{escape(verdict.detail)}</p>"
        + (f"<ul>{listing}</ul>" if listing else "<p>No faults after start-up.</p>")
        + f'<p class="caption">{escape(facts)}</p></header>'
    )


def _first_of(count: int, things: str) -> str:
    most = drawing.MOST_PANELS
    return f" The first {most} of {count} {things}; --csv has them all." if count > most else ""


def _heading(title: str, caption: str) -> str:
    return f'<h2>{title}</h2><p class="caption">{escape(caption)}</p>'


def _section(title: str, caption: str, figure: Figure | None) -> str:
    if figure is None:
        return _heading(title, "The bag holds none.")
    data = base64.b64encode(drawing.png(figure)).decode()
    return f'{_heading(title, caption)}<img alt="{title}" src="data:image/png;base64,{data}">'


def _links(run: RecordedRun) -> dict[str, list[str]]:
    members = run.scenario.members if run.scenario else {}
    return {
        name: list(members[name].settings.listens_to)
        if name in members
        else list(history.report.neighbour_ages if history.report else ())
        for name, history in run.histories.items()
    }


def _tones(run: RecordedRun) -> str:
    rows = page_tables.tones(run)
    if len(rows) == 1:
        return _heading("Tones", "None was found at the end.")
    listing = _table(rows, "tones")
    if len(rows) > _SHORT_TABLE:
        listing = f"<details><summary>{len(rows) - 1} lines</summary>{listing}</details>"
    return _heading("Tones", "What was being removed at the end.") + listing


def _changes(run: RecordedRun) -> str:
    headings, *every = page_tables.changes(run)
    rows = every[-_MOST_CHANGES:]
    count = f"The last {len(rows)} of {len(every)}" if len(rows) < len(every) else len(rows)
    listing = _table([headings, *rows], "changes")
    return f"<details><summary>{count} status changes</summary>{listing}</details>" if rows else ""


def _table(rows: page_tables.Rows, name: str) -> str:
    def line(tag: str, cells: list[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    lines = [line("th", rows[0]), *(line("td", row) for row in rows[1:])]
    return f'<table id="{name}">{"".join(lines)}</table>'
