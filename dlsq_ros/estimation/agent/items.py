"""An agent's part in `items`: it weighs them if it solves the samples, and else hears of them."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ..core.arrays import Array
from ..core.health import Alarm, Trouble, describe
from ..estimate.covariance import Term, Terms
from ..items.checkweigher import Checkweigher, Passage
from ..items.item import Item, ItemOptions
from ..samples.filters import Solutions
from ..samples.solving import Rows
from .item_link import ItemLink
from .settings import AgentSettings

SENSOR_SICK = "a sensor is sick"
SENSORS_DISAGREE = "the sensors disagree"

#: What the alarms may say of why the rows do not determine y.
_CAUSES = {
    Trouble.SILENT_AGENT,
    Trouble.SILENT_SENSOR,
    Trouble.REJECTION_OFF,
    Trouble.EXCLUDED,
    Trouble.DEAD,
}
#: A residual within so many of its standard errors is noise.
_NOISE = 3.0
#: Sensors that disagree by this share of the load are not off their calibration, but broken.
_BROKEN = 0.1
#: Seconds. Less skew than this is only the sensors' unequal latency, and their stamps are right.
_LEAST_SKEW = 0.002


class Items:
    """`fixed_terms` gives the calibration's and the tare's variances at some y."""

    def __init__(
        self,
        settings: AgentSettings,
        options: ItemOptions,
        fixed_terms: Callable[[Array], Terms],
    ) -> None:
        self._settings = settings
        self._above = options.above
        self._column = settings.names.index(options.unknown) if options.unknown else 0
        self._fixed_terms = fixed_terms
        self.link = ItemLink(settings.dimension)
        self._most_sensors = 0
        self.start_afresh()

    def start_afresh(self) -> None:
        """Forget the samples, as after a tare. The numbers go on."""
        self._checkweigher: Checkweigher | None = None
        self._await_next()

    def _await_next(self) -> None:
        #: The greatest and the least since the last item. A delayed message can feign a skew.
        self._for_missing_rows = np.zeros(self._settings.dimension)
        self._skew = math.inf

    def update(
        self, now: float, solutions: Solutions | None, alarms: Sequence[Alarm], terms: Terms
    ) -> list[Item]:
        """Call once a tick. Returns the items that are new to this agent."""
        if solutions and solutions.times:
            if Term.MISSING_ROWS in terms and self._lacks_rows(solutions.rows, alarms):
                self._for_missing_rows = np.maximum(
                    self._for_missing_rows, terms[Term.MISSING_ROWS]
                )
            self._most_sensors = max(self._most_sensors, solutions.rows.sensors)
            self._skew = min(self._skew, solutions.skew)
            if passages := self._weigh(solutions, alarms):
                for passage in passages:
                    self.link.announce(self._item(passage, solutions))
                self._await_next()
        return self.link.news(now)

    def _lacks_rows(self, rows: Rows, alarms: Sequence[Alarm]) -> bool:
        """A row whose level has not settled is missing from the estimate, but not from `rows`."""
        return rows.sensors < self._most_sensors or any(one.trouble in _CAUSES for one in alarms)

    def _weigh(self, solutions: Solutions, alarms: Sequence[Alarm]) -> list[Passage]:
        """The residual is weighed as one more unknown, to show if the rows fitted this item."""
        if self._checkweigher is None:
            size = self._settings.dimension + 1
            self._checkweigher = Checkweigher(size, self._column, self._above)
        values = [[*y, one] for y, one in zip(solutions.values, solutions.residuals, strict=True)]
        return self._checkweigher.take(solutions.times, values, _fault(solutions, alarms))

    def _item(self, passage: Passage, solutions: Solutions) -> Item:
        times = passage.start + solutions.clock_offset, passage.end + solutions.clock_offset
        rows, weighed = solutions.rows, passage.weighed
        if weighed is None:
            load, residual = passage.mean[self._column], passage.mean[-1]
            is_broken = self._is_broken(self._disagreement(residual**2, rows), load)
            return Item(0, *times, reason=SENSORS_DISAGREE if is_broken else passage.reason)

        travel = weighed.travel
        excess = max(0.0, travel.mean[-1] ** 2 - (_NOISE * travel.noise[-1]) ** 2)
        disagreement = self._disagreement(excess, rows)
        if self._is_broken(disagreement, weighed.net_load):
            return Item(0, *times, reason=SENSORS_DISAGREE)
        y = weighed.estimate[:-1]
        sigma = rows.problem.unit_variances if self._settings.sigma else 0.0
        variances = (
            np.maximum(weighed.std_error[:-1] ** 2, sigma)
            + disagreement
            + self._for_missing_rows
            + _timing_variances(rows, self._skew, travel.rate[:-1])
            + np.sum(list(self._fixed_terms(y).values()), axis=0)
        )
        return Item(0, *times, tuple(y.tolist()), tuple(np.sqrt(variances).tolist()))

    def _disagreement(self, squared_residual: float, rows: Rows) -> Array:
        """(m,): r^2 (H'H)^-1."""
        counted = 0.0 if self._settings.expect_misfit else squared_residual
        return counted * rows.problem.unit_variances

    def _is_broken(self, disagreement: Array, load: float) -> bool:
        return bool(disagreement[self._column] > (_BROKEN * load) ** 2)


def _fault(solutions: Solutions, alarms: Sequence[Alarm]) -> str:
    """Why these solutions cannot be trusted; empty if they can."""
    is_unheard = any(one.trouble is Trouble.NEVER_HEARD for one in alarms)
    if not (solutions.rows.problem.undetermined or is_unheard):
        return ""
    return describe(one for one in alarms if one.trouble in _CAUSES) or SENSOR_SICK


def _timing_variances(rows: Rows, skew: float, rate: Array) -> Array:
    """skew^2 |H y'|^2 / n (H'H)^-1: a row that is late reads too little of a travelling load."""
    skew = skew if skew > _LEAST_SKEW else 0.0
    speeds = rows.problem.rows @ rate
    variances: Array = skew**2 * (speeds @ speeds) / rows.sensors * rows.problem.unit_variances
    return variances
