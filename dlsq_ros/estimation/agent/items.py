"""An agent's part in `items`: it weighs them if it solves the samples, and else hears of them."""

from collections.abc import Callable, Sequence

import numpy as np

from ..core.arrays import Array
from ..core.health import Alarm, Trouble, describe
from ..estimate.covariance import Term, Terms
from ..items.checkweigher import Checkweigher, Passage
from ..items.item import Item, ItemOptions
from ..samples.filters import Solutions
from .item_link import ItemLink
from .settings import AgentSettings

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
        self.start_afresh()

    def start_afresh(self) -> None:
        """Forget the samples, as after a tare. The numbers go on."""
        self._checkweigher: Checkweigher | None = None
        #: The greatest since the last item.
        self._for_missing_rows = np.zeros(self._settings.dimension)

    def update(
        self, now: float, solutions: Solutions | None, alarms: Sequence[Alarm], terms: Terms
    ) -> list[Item]:
        """Call once a tick. Returns the items that are new to this agent."""
        if solutions and solutions.times:
            if Term.MISSING_ROWS in terms:
                self._for_missing_rows = np.maximum(
                    self._for_missing_rows, terms[Term.MISSING_ROWS]
                )
            for passage in self._weigh(solutions, alarms):
                self.link.announce(self._item(passage, solutions))
                self._for_missing_rows[:] = 0.0
        return self.link.news(now)

    def _weigh(self, solutions: Solutions, alarms: Sequence[Alarm]) -> list[Passage]:
        """The residual is weighed as one more unknown, to show if the rows fitted this item."""
        if self._checkweigher is None:
            size = self._settings.dimension + 1
            self._checkweigher = Checkweigher(size, self._column, self._above)
        values = [[*y, one] for y, one in zip(solutions.values, solutions.residuals, strict=True)]
        return self._checkweigher.take(solutions.times, values, _fault(solutions, alarms))

    def _item(self, passage: Passage, solutions: Solutions) -> Item:
        start, end = passage.start + solutions.clock_offset, passage.end + solutions.clock_offset
        if (weighed := passage.weighed) is None:
            return Item(0, start, end, reason=passage.reason)
        y, residual = weighed.estimate[:-1], weighed.estimate[-1]
        problem = solutions.rows.problem

        excess = max(0.0, residual**2 - (_NOISE * weighed.std_error[-1]) ** 2)
        disagreement = (0.0 if self._settings.expect_misfit else excess) * problem.unit_variances
        if disagreement[self._column] > (_BROKEN * weighed.net_load) ** 2:
            return Item(0, start, end, reason=SENSORS_DISAGREE)

        noise = weighed.std_error[:-1] ** 2
        if self._settings.sigma:
            noise = np.maximum(noise, problem.unit_variances)
        timing = _timing_variances(solutions, weighed.rate[:-1])
        variances = noise + disagreement + timing + self._for_missing_rows
        std_error = np.sqrt(sum(self._fixed_terms(y).values(), variances))
        return Item(0, start, end, tuple(y.tolist()), tuple(std_error.tolist()))


def _fault(solutions: Solutions, alarms: Sequence[Alarm]) -> str:
    """Why these solutions cannot be trusted; empty if they can."""
    is_unheard = any(one.trouble is Trouble.NEVER_HEARD for one in alarms)
    if not (solutions.rows.problem.undetermined or is_unheard):
        return ""
    return describe(one for one in alarms if one.trouble in _CAUSES) or "a sensor is missing"


def _timing_variances(solutions: Solutions, rate: Array) -> Array:
    """skew^2 |H y'|^2 / n (H'H)^-1: a row that is late reads too little of a travelling load."""
    rows = solutions.rows
    skew = solutions.skew if solutions.skew > _LEAST_SKEW else 0.0
    speeds = rows.problem.rows @ rate
    variances: Array = skew**2 * (speeds @ speeds) / rows.sensors * rows.problem.unit_variances
    return variances
