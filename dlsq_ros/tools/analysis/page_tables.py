"""The report's tables, as rows of text with the headings first."""

import math

import numpy as np

from dlsq_ros.ros.status.display import numbers

from .comparison import Comparison
from .recorded_run import RecordedRun

Rows = list[list[str]]

_MOST_TONES = 100


def unknowns(run: RecordedRun, compared: Comparison) -> Rows:
    rows = [["unknown", "estimate", "standard error"]]
    if compared.is_truth:
        rows[0] += ["truth", "RMS error", "median error", "largest error"]
    for at, name in enumerate(run.unknowns()):
        bar = compared.bar[-1, at]
        rows.append(
            [name, numbers([compared.middle[-1, at]]), f"{bar:.2g}" if bar >= 0 else "none"]
        )
        if compared.is_truth and compared.reference is not None:
            rows[-1].append(numbers([compared.reference[-1, at]]))
            if len(errors := compared.errors(at)):
                figures = math.sqrt(np.mean(errors**2)), np.median(errors), errors.max()
                rows[-1] += [f"{figure:.2g}" for figure in figures]
            else:
                rows[-1] += ["-", "-", "-"]
    return rows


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
    rows = [["agent", "estimate", "standard error", "status"]]
    for name, history in run.histories.items():
        estimate = history.estimates.points()[1][-1].tolist() if history.estimates else None
        status = "-"
        report = run.final_reports().get(name)
        if history.changes:
            last = history.changes[-1]
            status = "ok" if last.status == "ok" else f"{last.status}: {last.message}"
        rows.append(
            [name, numbers(estimate), numbers(report.std_error if report else None, 2), status]
        )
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
