"""The report's tables, as rows of text with the headings first."""

import math
from itertools import zip_longest

import numpy as np

from dlsq_ros.estimation.core.text import listed
from dlsq_ros.formats.wording import rounded, with_error

from .comparison import Comparison
from .recorded_run import RecordedRun

Rows = list[list[str]]

_MOST_TONES = 100
_MOST_ITEMS = 5000
_MOST_NUMBERS = 4


def unknowns(run: RecordedRun, compared: Comparison) -> Rows:
    rows = [["unknown", "estimate", "standard error"]]
    if compared.is_truth:
        rows[0] += ["truth", "RMS error", "median error", "largest error"]
    for at, name in enumerate(run.unknowns()):
        bar = compared.bar[-1, at]
        estimate = _number(compared.middle[-1, at], bar)
        rows.append([name, estimate, rounded(bar, bar) if bar >= 0 else "none"])
        if compared.is_truth and compared.reference is not None:
            rows[-1].append(_number(compared.reference[-1, at], bar))
            if len(errors := compared.errors(at)):
                figures = math.sqrt(np.mean(errors**2)), np.median(errors), errors.max()
                rows[-1] += [f"{figure:.2g}" for figure in figures]
            else:
                rows[-1] += ["-", "-", "-"]
    return rows


def budget(run: RecordedRun) -> Rows:
    """Of the agent whose standard error is the median."""
    names = run.unknowns()
    reports = [one for one in run.final_reports().values() if one.error_budget and one.std_error]
    reports.sort(key=lambda report: report.std_error or ())
    terms = reports[len(reports) // 2].error_budget if reports else {}
    terms = {
        cause: parts for cause, parts in terms.items() if len(parts) == len(names) and any(parts)
    }
    rows = [["unknown", *terms]]
    for name, parts in zip(names, zip(*terms.values(), strict=True), strict=False):
        total = math.hypot(*parts) or math.inf
        rows.append([name, *(f"{part:.2g} ({(part / total) ** 2:.0%})" for part in parts)])
    return rows


def items(run: RecordedRun) -> Rows:
    names = run.unknowns()[:_MOST_NUMBERS]
    rows = [["item", "on (s)", "off (s)", *names, "remark"]]
    for item in run.items[:_MOST_ITEMS]:
        values = ["-"] * len(names)
        if item.estimate and item.std_error:
            pairs = zip(item.estimate[: len(names)], item.std_error, strict=False)
            values = [with_error(*pair) for pair in pairs]
        rows.append(
            [
                str(item.number),
                f"{item.start - run.start:.2f}",
                f"{item.end - run.start:.2f}",
                *values,
                item.reason,
            ]
        )
    more = len(run.items) - _MOST_ITEMS
    return [*rows, [f"and {more} more, which --items writes"]] if more > 0 else rows


def tones(run: RecordedRun) -> Rows:
    rows = [["agent", "sensor", "Hz", "rad/s", "amplitude"]]
    for name, report in run.final_reports().items():
        for channel in report.channels:
            for tone in channel.tones:
                figures = tone.omega / math.tau, tone.omega, tone.amplitude
                rows.append([name, channel.name, *(f"{figure:.4g}" for figure in figures)])
    more = len(rows) - 1 - _MOST_TONES
    return [*rows[: 1 + _MOST_TONES], [f"and {more} more"]] if more > 0 else rows


def agents(run: RecordedRun) -> Rows:
    rows = [["agent", f"estimate of {listed(run.unknowns())}", "status"]]
    reports = run.final_reports()
    for name, history in run.histories.items():
        estimate = history.estimates.points()[1][-1].tolist() if history.estimates else []
        bars = reports[name].std_error if name in reports else None
        pairs = zip_longest(estimate[:_MOST_NUMBERS], (bars or ())[: len(estimate[:_MOST_NUMBERS])])
        answer = ", ".join(with_error(*pair) for pair in pairs)
        status = "-"
        if history.changes:
            last = history.changes[-1]
            status = "ok" if last.status == "ok" else f"{last.status}: {last.message}"
        rows.append([name, answer or "-", status])
    return rows


def changes(run: RecordedRun) -> Rows:
    every = sorted(
        (change.time, name, change.status, change.message)
        for name, history in run.histories.items()
        for change in history.changes
    )
    return [
        ["time (s)", "agent", "status", "message"],
        *([f"{at:.1f}", *rest] for at, *rest in every),
    ]


def _number(value: float, bar: float) -> str:
    return rounded(value, bar) if math.isfinite(value) else "-"
