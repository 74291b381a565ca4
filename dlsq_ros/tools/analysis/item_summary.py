"""The items of a run, in the unknown that they are weighed by."""

from dataclasses import dataclass

import numpy as np

from dlsq_ros.estimation.core.arrays import Array
from dlsq_ros.estimation.items.item import Item
from dlsq_ros.formats.wording import rounded

from .recorded_run import RecordedRun


@dataclass(frozen=True)
class ItemSummary:
    unknown: str
    above: float
    failed: list[Item]
    #: Of the items that were weighed.
    numbers: Array
    values: Array
    bars: Array

    @property
    def scatter(self) -> float | None:
        """The standard deviation of the values."""
        return float(self.values.std(ddof=1)) if len(self.values) > 1 else None

    @property
    def headline(self) -> str:
        count = len(self.values) + len(self.failed)
        words = f"{count} {'item' if count == 1 else 'items'}"
        if not len(self.values):
            return f"{words}, none weighed"
        words += f": mean {self.unknown} {self._rounded(self.values.mean())}"
        return words if self.scatter is None else f"{words}, scatter {self._rounded(self.scatter)}"

    @property
    def detail(self) -> str:
        if not len(self.values):
            return ""
        bar = float(np.median(self.bars))
        if self.scatter is None:
            return f"Its standard error is {rounded(bar, bar)}."
        least, most = map(self._rounded, (self.values.min(), self.values.max()))
        return (
            f"They range from {least} to {most}, and the scatter is their standard deviation. "
            f"The median standard error of one item is {rounded(bar, bar)}."
        )

    def _rounded(self, value: float) -> str:
        """To the digits that an item's error, or else three of the scatter, leave meaningful."""
        return rounded(float(value), max(float(np.median(self.bars)), (self.scatter or 0.0) / 10))


def summarise_items(run: RecordedRun) -> ItemSummary:
    options = run.item_options
    unknowns = run.unknowns()
    at = unknowns.index(options.unknown) if options and options.unknown in unknowns else 0
    rows = [
        (item.number, item.estimate[at], item.std_error[at])
        for item in run.items
        if item.estimate and item.std_error
    ]
    failed = [item for item in run.items if not (item.estimate and item.std_error)]
    above = options.above if options else 0.0
    return ItemSummary(unknowns[at], above, failed, *np.reshape(rows, (-1, 3)).T)
