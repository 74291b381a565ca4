"""An agent: samples --> source --> factor --> solver --> estimate --> y, covariance, status.

Its message is: y | length | the solver's payload | the samples' | items | clock | tares | trailer.
"""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ..core import wire
from ..core.arrays import Array
from ..core.health import Alarm, Status, Trouble, describe, status_of, voids_the_answer
from ..core.wire import ForeignPayload, MalformedPayload
from ..estimate.covariance import Term, Terms, covariance_of, variances_of
from ..estimate.estimator import Estimator
from ..estimate.result import Estimate
from ..items.item import Item
from ..samples import limits
from ..samples.exchange import SampleExchange
from ..samples.selection import Selection
from ..solvers.interface import Solver
from . import tare_link
from .calibrated import CalibrationErrors
from .changing_sensor import ChangingSensor
from .items import Items
from .link import Link
from .report import AgentReport
from .sensor import Sensor
from .settings import AgentSettings
from .source import Source
from .tare_link import TareLink
from .tares import Tares, key_of

#: Seconds for which a stall is reported after it has ended, so that the diagnostics show it.
_STALL_SHOWN = 3.0
#: Seconds that discovery and the first level may take.
_START_UP = 30.0
_SETTLING = Alarm(Trouble.SETTLING)
_FOR_WANT_OF_SAMPLES = {Trouble.RANK_LOST, Trouble.NO_SENSORS}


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
        self.has_vouched = self._heard_of_change = False
        self._incarnation = float(incarnation)
        self._timeout = settings.timing.timeout
        self._longest_tick = max(self._timeout / 2, 5 / settings.timing.rate)
        #: Under `motion`, delayed messages would look fresh until the links' latencies are known.
        self._latency_wait = self._timeout if settings.motion and settings.listens_to else 0.0
        self._dropped_messages: Counter[str] = Counter()
        self._joined_at = math.inf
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
        self._first_tick = self._last_tick = math.inf
        self._stalled_at = self._tared_at = -math.inf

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

    def hear(self, now: float, sender: str, message: Array) -> None:
        """Take a message from an in-neighbour, or count why not. The array must not change."""
        if objection := self._accept(now, sender, message):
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
        self._tared_at = now if self.ticks else -math.inf
        self._join_afresh()

    def tick(self, now: float, callers_alarms: Sequence[Alarm] = ()) -> Array:
        """Estimate y from whatever has arrived, and return the message to publish."""
        alarms = [*self._own_pace(now), *callers_alarms]
        heard = self._heard(now, alarms)

        factor = self.sensor.factor(now, self.estimate(), alarms)
        evidence = self.solver.gather(now, factor, heard, alarms)
        made_here = self._estimator.update(now, evidence, self._tolerance) if evidence else None
        of_levels = self.solver.spread(now, made_here)
        self._estimate = self._improve_by_samples(now, of_levels)
        self._terms = self._all_terms()

        self._judge(now, alarms, is_cut_off=bool(self._links) and not heard)
        if self._items:
            solutions = self._samples.solutions
            self.new_items = self._items.update(now, solutions, self._alarms, self._terms)
        self.ticks += 1
        return self._message(now)

    @property
    def awaits_first_samples(self) -> bool:
        """Whether its only error is that too few sensors have been heard so far."""
        errors = {alarm.trouble for alarm in self._alarms if status_of([alarm]) is Status.ERROR}
        return not self.has_vouched and bool(errors) and errors <= _FOR_WANT_OF_SAMPLES

    def is_starting(self, now: float) -> bool:
        """Whether it is too early to expect an error bar."""
        early = now - self._first_tick < _START_UP or self.sensor.is_starting(now)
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
        covariance = self.covariance()
        alarms = self._alarms
        if now - self._last_tick > self._longest_tick:
            covariance = None
            alarms = [*alarms, Alarm(Trouble.STALLED, self.settings.name)]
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
        must_fit = options.excludes_misfits or not settings.expect_misfit
        self.solver: Solver = options.build(settings, life)
        self._estimator = Estimator(settings, options.excludes_misfits, bool(settings.calibrated))
        self._samples = SampleExchange(
            settings, life, options.most_flooded, must_fit, bool(settings.items)
        )
        self._selection = Selection(settings, must_fit)
        self._fingerprint = self.solver.fingerprint
        if self._items:
            self._items.start_afresh()
            self._fingerprint = wire.digest(self._fingerprint, settings.items)
        self._estimate = Estimate(np.zeros(settings.dimension), is_determined=False)
        self._terms = {}
        self.vouches = False
        self._alarms = [_SETTLING]
        self.status = Status.WARN
        self._joined_at = math.inf

    def _accept(self, now: float, sender: str, message: Array) -> str | None:
        if (trailer := wire.read_trailer(message)) is None:
            return "malformed"
        size = self.settings.dimension
        try:
            if trailer.fingerprint != self._fingerprint:
                raise ForeignPayload
            if objection := self._links[sender].objection(now, trailer):
                return objection
            heard = tare_link.split(message[size : -len(trailer)])
            if heard.digest != self.tares.digest and not self._catch_up(now, heard):
                return "other tare"
            if not self._pass_to_solver(now, sender, heard.share):
                return "ahead of its rows"
        except MalformedPayload:
            return "malformed"
        except ForeignPayload:
            self._links[sender].foreign_at = now
            return "other scenario"
        self._links[sender].accept(now, trailer)
        return None

    def _pass_to_solver(self, now: float, sender: str, numbers: Array) -> bool:
        if not len(numbers):
            raise MalformedPayload
        clock_offset = self._links[sender].clock_offset(now, numbers.item(-1))
        numbers = numbers[:-1]
        if self._items:
            numbers = self._items.link.hear(numbers, clock_offset)
        payload, samples = wire.split(numbers)
        if not self.solver.hear(now, sender, payload, clock_offset):
            return False
        if len(samples) and self._solves_samples:
            self._samples.hear(now, samples, clock_offset)
        return True

    def _message(self, now: float) -> Array:
        payload = self.solver.payload(now)
        length = np.array([sum(map(len, payload))], dtype=float)
        samples = self._samples.payload(now) if self._solves_samples else []
        items = [self._items.link.numbers] if self._items else []
        size = self.settings.dimension
        trailer = (
            size,
            self.status,
            self._fingerprint,
            self._incarnation,
            self.ticks,
            wire.MARK,
        )
        numbers = now, *self._tare_link.numbers(now, self.tares), *trailer
        return wire.join([self._estimate.y, length, *payload, *samples, *items], numbers)

    def _improve_by_samples(self, now: float, levels: Estimate | None) -> Estimate:
        """Each unknown takes the filtered solution of the samples, where that is the better."""
        if levels is None or not self._solves_samples:
            return levels or self._estimate
        own = self._samples.own_blocks(self.sensor.samples)
        folded = None
        if self._samples.are_too_many(levels):
            folded = self.solver.fold(
                {key: one for key, one in own.items() if key not in levels.excluded}
            )
        filtered = self._samples.update(now, own, folded, levels, self._tolerance)
        return self._selection.choose(now, levels, filtered)

    def _all_terms(self) -> Terms:
        terms = self._estimate.terms
        return terms | self._fixed_terms(self._estimate.y) if terms else terms

    def _fixed_terms(self, y: Array) -> Terms:
        """Those of the calibration and the tare, which only agents know."""
        terms = {}
        if self.tares.entries:
            terms[Term.TARE] = self._tare_variances.tolist()
        if self._calibration:
            variances = self._calibration.variances(y, self.tares.is_in_effect)
            terms[Term.CALIBRATION] = variances.tolist()
        return terms

    def _catch_up(self, now: float, heard: tare_link.Heard) -> bool:
        """Merge a neighbour's differing tares. Returns whether the two now agree."""
        try:
            record = Tares.unpacked(heard.record.tolist())
        except ValueError:
            raise MalformedPayload from None
        if record.digest == heard.digest:
            self.take_tares(now, record)
        self._tare_link.repeat_record(now)
        return heard.digest == self.tares.digest

    def _judge(self, now: float, own: list[Alarm], is_cut_off: bool) -> None:
        """Sets the status, from the alarms of every step and what follows from them."""
        alarms = [*own, *self.solver.alarms, *self._estimate.alarms, *self._allow_for_calibration()]
        if alarms or self._heard_of_change:
            alarms = self._pass_on_change(alarms)
        if now < self._tared_at + self._timeout:  # the other rows are still on their way
            alarms = [_SETTLING if one.trouble in _FOR_WANT_OF_SAMPLES else one for one in alarms]
        if is_cut_off:
            alarms.append(Alarm(Trouble.CUT_OFF))
        if now < self._joined_at + self._latency_wait or not (alarms or self._terms):
            alarms.append(_SETTLING)
        self._alarms = alarms
        self.status = status_of(alarms) if alarms else Status.OK
        self.vouches = bool(self._terms) and not (alarms and voids_the_answer(alarms))
        self.has_vouched = self.has_vouched or self.vouches

    def _allow_for_calibration(self) -> list[Alarm]:
        if self._calibration is None or (estimate := self.estimate()) is None:
            return []
        self._tolerance = self._calibration.growth(estimate, self.tares.is_in_effect)
        return self._calibration.alarms(estimate)

    def _pass_on_change(self, alarms: list[Alarm]) -> list[Alarm]:
        """Tell the own sensors when another has seen y step, as they may be slower to show it."""
        others = [alarm for alarm in alarms if alarm.trouble is not Trouble.CHANGED]
        changed = len(others) < len(alarms)
        if changed and not self._heard_of_change:
            self.sensor.suspect_change()
        self._heard_of_change = changed
        return others

    def _own_pace(self, now: float) -> list[Alarm]:
        if now - self._last_tick > self._longest_tick:
            self._stalled_at = now
        self._first_tick = min(self._first_tick, now)
        self._last_tick = now
        self._joined_at = min(self._joined_at, now)
        if now - self._stalled_at < _STALL_SHOWN:
            return [Alarm(Trouble.STALLED, self.settings.name)]
        return []

    def _heard(self, now: float, alarms: list[Alarm]) -> list[str]:
        heard = []
        horizon = now - self._timeout
        for name, link in self._links.items():
            if link.heard_at >= horizon:
                heard.append(name)
            elif link.foreign_at < horizon:
                alarms.append(Alarm(Trouble.SILENT_AGENT, name))
                if self._joined_at >= horizon:  # too early to settle for an answer without it
                    alarms.append(_SETTLING)
            if link.foreign_at >= horizon:
                alarms.append(Alarm(Trouble.OTHER_SCENARIO, name))
            if link.twin_at >= horizon:
                alarms.append(Alarm(Trouble.NAME_CLASH, name))
        return heard


def _age(now: float, then: float) -> float | None:
    return now - then if math.isfinite(then) else None


def _plain(values: "Array | None") -> tuple[float, ...] | None:
    return None if values is None else tuple(values.tolist())


def _budget(terms: Terms) -> dict[str, tuple[float, ...]]:
    present = (term for term in Term if any(terms.get(term, ())))
    return {term.value: tuple(map(math.sqrt, terms[term])) for term in present}
