"""An agent: samples --> source --> factor --> solver --> estimate --> y, covariance, status."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ..core import wire
from ..core.arrays import EMPTY, Array
from ..core.health import Alarm, Status, Trouble, describe, status_of
from ..core.wire import ForeignPayload, MalformedPayload
from ..estimate.covariance import Term, Terms, covariance_of, variances_of
from ..estimate.estimator import Estimator
from ..estimate.result import Estimate
from ..items.item import Item
from ..samples import limits
from ..samples.exchange import SampleExchange
from ..solvers.interface import Solver
from . import message
from .calibrated import CalibrationErrors
from .changing_sensor import ChangingSensor
from .items import Items
from .link import Link, heard_lately
from .report import AgentReport
from .sensor import Sensor
from .settings import AgentSettings
from .source import Source
from .status import Health
from .tare_link import TareLink
from .tares import Tares, key_of


class Agent:
    """`now` is always the caller's own clock, in seconds; it must never go back.

    `incarnation` must differ from that of any earlier agent of this name. One that also rises,
    like the time in microseconds, lets relay take the new agent in sooner.
    """

    def __init__(self, settings: AgentSettings, incarnation: int = 0) -> None:
        self.settings = settings
        self.ticks = 0
        #: Those that this agent learnt of in its last tick.
        self.new_items: Sequence[Item] = ()
        self._health = Health(settings)
        self._incarnation = float(incarnation)
        self._timeout = settings.timing.timeout
        self._dropped_messages: Counter[str] = Counter()
        self._terms: Terms = {}
        #: How many times their `sigma` the rows may disagree by, at this y.
        self._tolerance = 1.0
        self._solves_samples = settings.solver.most_flooded > 0 and not limits.why_not([settings])
        self._items = Items(settings, settings.items, self._fixed_terms) if settings.items else None
        self._join_afresh()
        self.sensor: Source = (
            ChangingSensor(settings, settings.changing)
            if settings.changing
            else Sensor(settings, self._solves_samples)
        )
        #: Where the inputs of other topics go, and tf.
        self.stream, self.transforms = self.sensor.stream, self.sensor.transforms
        self.tares, self._tare_link = Tares(), TareLink(self._timeout)
        self._tare_variances = np.zeros(settings.dimension)
        self._calibration = None
        if settings.calibrated:
            self._calibration = CalibrationErrors(settings.calibrated, settings.names)

    def sense(
        self,
        now: float,
        stamp: float,
        values: Sequence[float],
        causes: Sequence[str] = (),
        doubt: str = "",
        frame: str = "",
    ) -> None:
        """Take one `Sample`."""
        self.sensor.sense(now, stamp, values, causes, doubt)

    def hear(self, now: float, sender: str, numbers: Array) -> None:
        """Take a message from an in-neighbour, or count why not. The array must not change."""
        if objection := self._accept(now, sender, numbers):
            self._dropped_messages[objection] += 1

    def take_tares(self, now: float, heard: Tares) -> None:
        """Merge a record with this agent's own. What was solved under the old one is dropped."""
        if (tares := self.tares.merged(heard)) == self.tares:
            return
        self.tares, settings = tares, self.settings
        self._tare_variances = tares.variances(settings.dimension)
        if not settings.measures:
            self.sensor.set_tare(tares.offsets_of(key_of(settings), len(settings.rows)))
        self._tare_link.repeat_record(now)
        self._health.start_afresh(now if self.ticks else -math.inf)
        self._join_afresh()

    def tick(self, now: float, callers_alarms: Sequence[Alarm] = ()) -> Array:
        """Estimate y from whatever has arrived, and return the message to publish."""
        health = self._health
        alarms = [*health.begin_tick(now), *callers_alarms]
        heard = heard_lately(self._links, now - self._timeout, health.joined_at, alarms)

        factor = self.sensor.factor(now, self.estimate(), alarms)
        evidence = self.solver.gather(now, factor, heard, alarms)
        made_here = self._estimator.update(now, evidence, self._tolerance) if evidence else None
        of_levels = self.solver.spread(now, made_here)
        self._adopt(self._improve_by_samples(now, of_levels))
        self._judge(now, alarms, hears_nobody=bool(self._links) and not heard)

        if self._items:
            solutions = self._samples.solutions
            self.new_items = self._items.update(now, solutions, health.alarms, self._terms)
        self.ticks += 1
        return self._message(now)

    @property
    def status(self) -> Status:
        return self._health.status

    @property
    def vouches(self) -> bool:
        """Whether it gives an error bar."""
        return self._health.vouches

    @property
    def has_vouched(self) -> bool:
        return self._health.has_vouched

    @property
    def awaits_first_samples(self) -> bool:
        """Whether its only error is that too few sensors have been heard so far."""
        return self._health.awaits_first_samples

    def is_starting(self, now: float) -> bool:
        """Whether it is too early to expect an error bar."""
        early = self._health.is_early(now) or self.sensor.is_starting(now)
        return early and not self.has_vouched

    def estimate(self) -> "Array | None":
        """Of y, (m,), whether or not the agent vouches for it."""
        return self._estimate.y if self._estimate.is_determined else None

    def rate(self) -> "Array | None":
        """Of y, (m,), per second."""
        return self._estimate.rate if self._estimate.is_determined else None

    def own_std_error(self) -> Array:
        """Without the calibration's and the tare's errors. Only if the agent vouches."""
        return np.sqrt(variances_of(self._estimate.terms))

    def covariance(self) -> "Array | None":
        """(m, m); None unless the agent vouches for its estimate."""
        return covariance_of(self._terms, self._estimate.correlated()) if self.vouches else None

    def std_error(self) -> "Array | None":
        return np.sqrt(variances_of(self._terms)) if self.vouches else None

    def report(self, now: float) -> AgentReport:
        estimate = self.estimate()
        stall = self._health.stall_at(now)
        covariance = None if stall else self.covariance()
        alarms = [*self._health.alarms, *stall]
        channels = self.sensor.reports(now)
        doubts = {one.doubt for one in channels if one.doubt and self.sensor.enabled}
        return AgentReport(
            status=str(status_of(alarms)),
            message="; ".join([describe(alarms), *sorted(doubts)]) if alarms else "ok",
            estimate=_plain(estimate),
            std_error=None if covariance is None else _plain(self.std_error()),
            channels=channels,
            residual=() if estimate is None else self.sensor.residuals(now, estimate),
            neighbour_ages={name: _age(now, link.heard_at) for name, link in self._links.items()},
            sensor_age=_age(now, self.sensor.heard_at),
            sensor_rate=self.sensor.rate,
            dropped_samples=dict(self.sensor.dropped),
            dropped_messages=dict(self._dropped_messages),
            ticks=self.ticks,
            rate=_plain(self.rate()),
            covariance=None if covariance is None else _plain(covariance[:2, :2].ravel()),
            places=self.sensor.places(),
            frame=self.sensor.frame,
            error_budget={} if covariance is None else _budget(self._terms),
        )

    def _join_afresh(self) -> None:
        """Restart with a new solver, and forget the neighbours."""
        settings = self.settings
        self._links = {
            name: Link(self._timeout, settings.shares_clock) for name in settings.listens_to
        }
        life = self._incarnation + self.ticks
        options = settings.solver
        self.solver: Solver = options.build(settings, life)
        self._estimator = Estimator(settings, options.excludes_misfits, bool(settings.calibrated))
        self._samples = SampleExchange(
            settings, life, options.most_flooded, self._estimator.must_fit, bool(settings.items)
        )
        self._fingerprint = self.solver.fingerprint
        if self._items:
            self._items.start_afresh()
            self._fingerprint = wire.digest(self._fingerprint, settings.items)
        self._estimate = Estimate(np.zeros(settings.dimension), is_determined=False)
        self._terms = {}
        self._range_alarms: list[Alarm] = []

    def _accept(self, now: float, sender: str, numbers: Array) -> str | None:
        if (trailer := wire.read_trailer(numbers)) is None:
            return "malformed"
        try:
            if trailer.fingerprint != self._fingerprint:
                raise ForeignPayload
            if objection := self._links[sender].objection(now, trailer):
                return objection
            heard = message.unpack(numbers, len(self._estimate.y))
            if heard.tares_digest != self.tares.digest and not self._catch_up(now, heard):
                return "other tare"
            if not self._pass_on(now, sender, heard):
                return "ahead of its rows"
        except MalformedPayload:
            return "malformed"
        except ForeignPayload:
            self._links[sender].foreign_at = now
            return "other scenario"
        self._links[sender].accept(now, trailer)
        return None

    def _pass_on(self, now: float, sender: str, heard: message.Contents) -> bool:
        """Each section goes to its reader. False if the solver cannot use it yet."""
        clock_offset = self._links[sender].clock_offset(now, heard.sent_at)
        if self._items:
            self._items.link.hear(heard.items, clock_offset)
        if not self.solver.hear(now, sender, heard.solver, clock_offset):
            return False
        if self._solves_samples and len(heard.samples):
            self._samples.hear(now, heard.samples, clock_offset)
        return True

    def _message(self, now: float) -> Array:
        y = self._estimate.y
        samples = self._samples.section() if self._solves_samples else EMPTY
        items = self._items.link.numbers if self._items else EMPTY
        tares = self._tare_link.section(now, self.tares)
        sender = len(y), self._health.status, self._fingerprint, self._incarnation
        footer = now, self.tares.digest, *sender, self.ticks, wire.MARK
        return message.pack(y, self.solver.payload(now), (samples, items, tares), footer)

    def _improve_by_samples(self, now: float, levels: Estimate | None) -> Estimate:
        """Each unknown takes the filtered solution of the samples, where that is the better."""
        if levels is None or not self._solves_samples:
            return levels or self._estimate
        samples = self.sensor.samples
        return self._samples.improve(now, levels, samples, self.solver.fold, self._tolerance)

    def _adopt(self, estimate: Estimate) -> None:
        """Adds what only agents know: the errors of the calibration and of the tare."""
        if estimate is self._estimate:
            return
        self._estimate = estimate
        self._terms = estimate.terms
        if estimate.terms and (self._calibration or self.tares.entries):
            self._terms = estimate.terms | self._fixed_terms(estimate.y)
        self._range_alarms = []
        if self._calibration and estimate.is_determined:
            self._tolerance = self._calibration.growth(estimate.y, self.tares.is_in_effect)
            self._range_alarms = self._calibration.alarms(estimate.y)

    def _fixed_terms(self, y: Array) -> Terms:
        terms = {}
        if self.tares.entries:
            terms[Term.TARE] = self._tare_variances.tolist()
        if self._calibration:
            variances = self._calibration.variances(y, self.tares.is_in_effect)
            terms[Term.CALIBRATION] = variances.tolist()
        return terms

    def _catch_up(self, now: float, heard: message.Contents) -> bool:
        """Merge a neighbour's differing tares. Returns whether the two now agree."""
        try:
            record = Tares.unpacked(heard.tares.tolist())
        except ValueError:
            raise MalformedPayload from None
        if record.digest == heard.tares_digest:
            self.take_tares(now, record)
        self._tare_link.repeat_record(now)
        return heard.tares_digest == self.tares.digest

    def _judge(self, now: float, own: list[Alarm], hears_nobody: bool) -> None:
        alarms = [*own, *self.solver.alarms, *self._estimate.alarms, *self._range_alarms]
        if hears_nobody and now > self._health.joined_at + self._timeout:
            alarms.append(Alarm(Trouble.CUT_OFF))
        had_changed = self._health.has_changed
        self._health.judge(now, alarms, has_bar=bool(self._terms))
        if self._health.has_changed and not had_changed:
            self.sensor.suspect_change()  # another sensor has seen y step, perhaps sooner


def _age(now: float, then: float) -> float | None:
    return now - then if math.isfinite(then) else None


def _plain(values: "Array | None") -> tuple[float, ...] | None:
    return None if values is None else tuple(values.tolist())


def _budget(terms: Terms) -> dict[str, tuple[float, ...]]:
    present = (term for term in Term if any(terms.get(term, ())))
    return {term.value: tuple(map(math.sqrt, terms[term])) for term in present}
