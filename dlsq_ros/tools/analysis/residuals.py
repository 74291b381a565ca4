"""What the answer leaves unexplained of each sensor's readings, over a recorded run."""

from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from dlsq_ros.estimation.core.arrays import Array
from dlsq_ros.estimation.inputs.rows import ChangingRows

from . import drawing
from .recorded_run import History, RecordedRun

#: Seconds. An older estimate explains no sample.
_PATIENCE = 2.0


class Residual(NamedTuple):
    agent: str
    channel: str
    times: Array
    values: Array


def residuals_of(run: RecordedRun) -> list[Residual]:
    """None where they must be zero, as there are no more fixed rows than unknowns."""
    roles = {role.name: role for role in run.scenario.roles()} if run.scenario else {}
    has_spare_rows = sum(len(role.rows) for role in roles.values()) > len(run.unknowns())
    found = []
    for name, role in roles.items():
        history = run.histories[name]
        if role.changing is None and not has_spare_rows:
            continue
        times, values = (history.residuals or history.reported_residuals).points()
        if role.changing and history.samples.width == _width_with_inputs(role.changing):
            times, values = _of_samples(history, role.changing)
        if values.shape[1] == len(role.rows):
            found += [
                Residual(name, history.label(row), times, own) for row, own in enumerate(values.T)
            ]
    return found


def draw_residuals(residuals: list[Residual]) -> Figure | None:
    if not (shown := residuals[: drawing.MOST_PANELS]):
        return None
    figure, axes = drawing.grid(len(shown), 2.0)
    for residual, one in zip(shown, axes, strict=True):
        values = drawing.drawable(residual.values)
        line = one.plot(residual.times, values, color="C0", linewidth=0.8)[0]
        one.axhline(0, color="0.3", linewidth=0.8)
        one.set(xlabel=drawing.TIME_LABEL, ylabel=drawing.label(residual.channel, 20))
        one.set_title(drawing.label(residual.agent), fontsize=10)
    drawing.legend_above(figure, {"reading, less what the answer explains": line})
    return figure


def _width_with_inputs(rows: ChangingRows) -> int:
    return rows.shape[0] + sum(one.size for one in rows.inputs)


def _of_samples(history: History, rows: ChangingRows) -> tuple[Array, Array]:
    """z - H y, from samples that carry their inputs, while y had a standard error."""
    times, samples = history.samples.points()
    z, inputs = np.hsplit(samples, [rows.shape[0]])
    if not (history.estimates and history.bars):
        return times, np.nan * z
    y = history.estimates.at(times, _PATIENCE) + 0 * history.bars.at(times, _PATIENCE)
    return times, z - np.einsum("nrm,nm->nr", rows.at(inputs), y)
