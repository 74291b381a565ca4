"""The source of factors for rows that change with time."""

import math
from collections.abc import Sequence

import numpy as np

from ..core.arrays import Array
from ..core.factor import Factor
from ..core.health import Alarm, Trouble
from ..inputs.rows import ChangingRows
from ..inputs.stream import Batch, RowStream
from ..regression.frozen import FrozenReadings
from ..regression.regression import Regression
from ..sensing.channel import ChannelReport
from ..sensing.screen import FROZEN
from ..sensing.steadiness import Rest
from .settings import AgentSettings
from .source import Source

_NO_TARE = "its rows change with time: make the offset an unknown, and list it under `steady`"


class ChangingSensor(Source):
    """Its rows are fitted together, so it has no channel for each."""

    stream: RowStream

    def __init__(self, settings: AgentSettings, rows: ChangingRows) -> None:
        super().__init__(settings)
        calibrations, timeout = settings.calibrations, settings.timing.timeout
        self.stream = RowStream(rows, calibrations, timeout, self.dropped, self.transforms)
        self._is_screened = np.array([one.screen for one in calibrations] or True)
        count, size = rows.shape
        self._frozen = FrozenReadings(count, size)
        self._is_frozen = False
        steady = [settings.names.index(name) for name in settings.steady]
        self._regression = Regression(count, size, steady, settings.memory or math.inf)
        self._latest: Batch | None = None
        self._absent = self._factor = Factor.whitened(self._regression.factor, size)

    def sense(
        self, now: float, stamp: float, values: Sequence[float], causes: Sequence[str], doubt: str
    ) -> None:
        self.stream.sense(now, stamp, values, causes, doubt)

    def factor(self, now: float, estimate: "Array | None", alarms: list[Alarm]) -> Factor:
        """Without fresh samples the rows are left out, as y could step unseen."""
        batch = self.stream.take(now)
        if not self.enabled:
            return self._absent
        if batch:
            self._fit(batch)
        if self.stream.is_silent(now):
            alarms.append(Alarm(Trouble.SILENT_SENSOR, self._settings.name))
        elif self._doubt(now):
            alarms.append(Alarm(Trouble.DOUBTFUL_LEVEL, self._settings.name))
        else:
            if len(self._regression.factor) < self._settings.dimension:
                alarms.append(Alarm(Trouble.FEW_DIRECTIONS))
            return self._factor
        return self._absent

    def is_starting(self, now: float) -> bool:
        return self._regression.is_starting and not (self.is_silent(now) or self._doubt(now))

    def reports(self, now: float) -> tuple[ChannelReport, ...]:
        """Such a reading has no level, so the latest stands for it."""
        names = self._settings.channels
        readings = self._latest.z[-1].tolist() if self._latest else [None] * len(names)
        doubt = self._doubt(now)
        return tuple(
            ChannelReport(name, reading, doubt=doubt)
            for name, reading in zip(names, readings, strict=True)
        )

    def is_silent(self, now: float) -> bool:
        return self.enabled and self.stream.is_silent(now)

    @property
    def heard_at(self) -> float:
        return self.stream.heard_at

    @property
    def rate(self) -> float | None:
        return 1 / self.stream.interval if self.stream.interval else None

    def residuals(self, now: float, estimate: Array) -> tuple[float, ...]:
        if self._latest is None:
            return ()
        return tuple(self._latest.residuals(estimate).mean(axis=0).tolist())

    def rest(self, now: float) -> Rest:
        return Rest(_NO_TARE)

    def _fit(self, batch: Batch) -> None:
        regression, self._latest = self._regression, batch
        self._frozen.review(batch.H, batch.z, regression.estimate)
        self._is_frozen = bool((self._frozen.is_frozen & self._is_screened).any())
        if self._is_frozen:
            self.dropped["frozen"] += len(batch.stamps)
            return
        before = regression.factor
        regression.add(batch.stamps, batch.H, batch.z)
        if regression.factor is not before:
            self._factor = Factor.whitened(regression.factor, self._settings.dimension)

    def _doubt(self, now: float) -> str:
        return self.stream.doubt(now) or (FROZEN if self._is_frozen else "")
