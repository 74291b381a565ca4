"""Gathers a `RecordedRun` from a bag, in one pass."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import zip_longest
from typing import Any

from dlsq_ros.estimation.agent.report import AgentReport
from dlsq_ros.estimation.core.errors import InputError
from dlsq_ros.estimation.role import unknown_names
from dlsq_ros.estimation.sensing.calibration import Calibration
from dlsq_ros.formats.bag_reader import Bag
from dlsq_ros.formats.messages.cdr import decode_doubles
from dlsq_ros.formats.messages.pose_reader import PoseReader
from dlsq_ros.formats.messages.sensor_reader import SensorReader
from dlsq_ros.ros.status import topics
from dlsq_ros.ros.status.items import FirstTellings, unpack_item
from dlsq_ros.scenario.model import Scenario
from dlsq_ros.scenario.parse import parse_recorded

from .network import find_network
from .recorded_run import History, RecordedRun, StatusChange
from .series import Series
from .ticks import Tick, TickJoiner, read_estimate

#: Takes time, agent, quantity, name and value.
Sink = Callable[[float, str, str, str, float | str], None]

_TONES_KEPT = 8
_MESSAGES_BETWEEN_PROGRESS = 2000


class RunReader:
    def __init__(self, bag: Bag, namespace: str | None) -> None:
        self._bag = bag
        self._namespace, agents = find_network(bag, namespace)
        notes: list[str] = []
        scenario = self._read_scenario(notes)
        names = dict.fromkeys([*(scenario.members if scenario else ()), *agents])
        histories = {name: History() for name in names}
        self._run = RecordedRun(bag.path.resolve().name, scenario, histories, notes=notes)
        self._unknowns = scenario.unknown_names() if scenario else ()
        self._by_status = {topics.status_name(self._namespace, name): name for name in histories}
        self._sink: Sink | None = None
        self._calibrations: dict[str, tuple[Calibration, ...]] = {}
        self._joiners = {name: TickJoiner(partial(self._tick, name)) for name in histories}
        self._handlers: dict[str, list[Callable[[float, bytes], bool]]] = {}
        self._listen(topics.DIAGNOSTICS, topics.DIAGNOSTICS_TYPE, self._diagnostics)
        self._listen(topics.TRUTH, topics.ARRAY_TYPE, self._truth)
        self._tellings = FirstTellings()
        self._listen_to_objects(topics.ITEMS, topics.TEXT_TYPE, self._item)
        for name in histories:
            self._listen_to_agent(name)

    def read(self, progress: Callable[[float], None], sink: Sink | None) -> RecordedRun:
        run = self._run
        bag = self._bag
        start = None
        self._sink = sink
        total = sum(bag.topics[topic].count for topic in self._handlers)
        for count, (topic, nanoseconds, raw) in enumerate(bag.messages(self._handlers)):
            start = nanoseconds if start is None else start
            time = (nanoseconds - start) / 1e9
            run.start = start / 1e9
            run.duration = max(run.duration, time)
            for handler in self._handlers[topic]:
                if not handler(time, raw):
                    bag.skip(topic)
            if count % _MESSAGES_BETWEEN_PROGRESS == 0:
                progress(count / total)
        if not any(history.estimates for history in run.histories.values()):
            raise bag.complaint("no estimate in it could be read")
        for name, history in run.histories.items():
            _note_silence(history, run.duration)
            self._joiners[name].finish()
            if not self._joiners[name].has_std_errors:
                history.bars = history.reported_bars
        run.notes += bag.notes()
        return run

    def _read_scenario(self, notes: list[str]) -> Scenario | None:
        topic = topics.absolute(self._namespace, topics.SCENARIO)
        if topic in self._bag.topics and self._bag.topics[topic].type == topics.TEXT_TYPE:
            for _, _, raw in self._bag.messages([topic]):
                try:
                    text = getattr(self._bag.decode(topic, raw), "data", "")
                    return parse_recorded(text, topic)
                except InputError as error:
                    notes.append(f"the recorded scenario is unusable: {error}")
                    break
        notes.append("the bag holds no scenario, so there is no solution to compare with")
        return None

    def _listen(self, name: str, kind: str | None, handler: Callable[[float, bytes], bool]) -> bool:
        topic = topics.absolute(self._namespace, name)
        found = self._bag.topics.get(topic)
        if not (found and found.count and kind in (None, found.type)):
            return False
        self._handlers.setdefault(topic, []).append(handler)
        return True

    def _listen_to_objects(self, name: str, kind: str, take: Callable[[float, Any], None]) -> None:
        topic = topics.absolute(self._namespace, name)

        def handle(time: float, raw: bytes) -> bool:
            if (message := self._bag.decode(topic, raw)) is not None:  # the bag counts the others
                take(time, message)
            return True

        self._listen(topic, kind, handle)

    def _listen_to_agent(self, name: str) -> None:
        def listen(kind: str, handler: Callable[[str, float, bytes], bool]) -> bool:
            return self._listen(
                topics.of_agent(name, kind), topics.ARRAY_TYPE, partial(handler, name)
            )

        listen(topics.ESTIMATE, self._estimate)
        solution = topics.of_agent(name, topics.SOLUTION)
        self._listen_to_objects(solution, topics.ANSWER_TYPE, self._joiners[name].add_solution)
        listen(topics.DISTURBANCE, self._disturbance)
        emulated = listen(topics.MEASUREMENT, self._measurement)
        member = self._run.scenario.members.get(name) if self._run.scenario else None
        if member is None:
            return
        self._run.histories[name].channels = member.settings.channels
        self._calibrations[name] = member.calibrated(member.settings, not emulated).calibrations
        if member.sensor and not emulated:
            self._run.real_sensors = True
            reader = SensorReader(member.sensor.fields, member.sensor.where)
            self._listen_through(name, member.sensor.topic, reader, partial(self._samples, name))
        if member.sensor and (topic := member.sensor.residual_topic):
            residuals = self._run.histories[name].residuals
            self._listen_through(name, topic, SensorReader(member.sensor.fields), residuals.add)
        for topic in member.pose_topics():
            if topic not in self._run.poses:
                self._run.poses[topic] = poses = Series()
                self._listen_through(name, topic, PoseReader(), poses.add)

    def _listen_through(
        self,
        agent: str,
        name: str,
        reader: SensorReader | PoseReader,
        take: Callable[[float, Sequence[float]], bool],
    ) -> None:
        topic = topics.absolute(self._namespace, topics.of_user(agent, name))

        faults: list[str] = []

        def handle(time: float, raw: bytes) -> bool:
            if faults:
                return True
            try:
                message = self._bag.decode(topic, raw)  # the bag counts what it cannot decode
                sample = None if message is None else reader.read(message, time)
            except InputError as error:
                faults.append(str(error).removeprefix(f"{self._bag.path}: {topic}: "))
                self._run.notes.append(f"{topic} is left out: {faults[0]}")
                return True
            if sample is None:
                return True
            pairs = zip_longest(sample.values, sample.causes)
            return take(time, [math.nan if cause else value for value, cause in pairs])

        self._listen(topic, None, handle)

    def _truth(self, time: float, raw: bytes) -> bool:
        values = decode_doubles(raw).tolist()
        return len(values) == len(self._unknowns) and self._run.truth.add(time, values)

    def _item(self, time: float, message: Any) -> None:
        item = unpack_item(message.data)
        size = len(self._unknowns)
        if item is None or any(len(one) != size for one in (item.estimate, item.std_error) if one):
            self._bag.skip(topics.absolute(self._namespace, topics.ITEMS))
        elif self._tellings.is_new(item):
            self._run.items.append(item)

    def _estimate(self, name: str, time: float, raw: bytes) -> bool:
        tick = read_estimate(time, raw, len(self._unknowns))
        self._unknowns = self._unknowns or unknown_names((), len(tick.estimate))
        if len(tick.estimate) != len(self._unknowns):
            return False
        self._emit(time, name, "estimate", self._unknowns.__getitem__, tick.estimate)
        self._joiners[name].add_estimate(tick)
        return self._run.histories[name].estimates.add(time, tick.estimate)

    def _tick(self, name: str, tick: Tick) -> None:
        self._emit(tick.time, name, "std_error", self._unknowns.__getitem__, tick.std_error or ())
        bars = tick.std_error or [math.nan] * len(self._unknowns)
        self._run.histories[name].bars.add(tick.time, bars)

    def _measurement(self, name: str, time: float, raw: bytes) -> bool:
        return self._samples(name, time, decode_doubles(raw)[1:].tolist())

    def _samples(self, name: str, time: float, values: Sequence[float]) -> bool:
        """`values` are a reading for each row, and then any inputs."""
        history = self._run.histories[name]
        count = len(history.channels) or len(values)
        pairs = zip(values, self._calibrations.get(name, ()), strict=False)
        readings = [one.scale * raw + one.offset for raw, one in pairs] or values[:count]
        if not history.samples.add(time, [*readings, *values[count:]]):
            return False
        self._emit(time, name, "measurement", history.channel, values[:count])
        history.last_samples.append((time, *readings))
        return True

    def _disturbance(self, name: str, time: float, raw: bytes) -> bool:
        try:
            channels = topics.unpack_disturbance(decode_doubles(raw).tolist())
        except ValueError:
            return False
        history = self._run.histories[name]
        levels = [math.nan if channel.level is None else channel.level for channel in channels]
        self._emit(time, name, "level", history.channel, levels)
        for row, channel in enumerate(channels if self._sink else ()):
            label = partial(_tone_label, history.channel(row))
            self._emit(time, name, "omega", label, [tone.omega for tone in channel.tones])
            self._emit(time, name, "amplitude", label, [tone.amplitude for tone in channel.tones])
        omegas = [tone.omega for channel in channels for tone in channel.tones]
        history.omegas.add(time, (omegas + [math.nan] * _TONES_KEPT)[:_TONES_KEPT])
        return not channels or history.levels.add(time, levels)

    def _diagnostics(self, time: float, raw: bytes) -> bool:
        statuses: Any = getattr(self._bag.decode(topics.DIAGNOSTICS, raw), "status", ())
        for status in statuses:
            name = self._by_status.get(status.name)
            if name is None or (report := topics.unpack_diagnostics(status)) is None:
                continue
            history = self._run.histories[name]
            _note_silence(history, time)
            history.report = report
            history.reported_at = time
            self._run.simulated |= len(statuses) > 1  # a live agent sends only its own
            self._run.is_live |= not math.isnan(topics.time_of_writing(status))
            self._reported_numbers(name, time, report)
            last = history.changes[-1] if history.changes else None
            if not last or (last.status, last.message) != (report.status, report.message):
                history.changes.append(StatusChange(time, report.status, report.message))
                if self._sink:
                    self._sink(time, name, "status", report.status, report.message)
        return True

    def _reported_numbers(self, name: str, time: float, report: AgentReport) -> None:
        history = self._run.histories[name]
        unknowns = self._unknowns
        if len(report.residual) == len(history.channels):
            history.reported_residuals.add(time, report.residual)
        if not unknowns or len(report.std_error or unknowns) != len(unknowns):
            return
        history.reported_bars.add(time, report.std_error or [math.nan for _ in unknowns])
        if not self._joiners[name].has_std_errors:
            self._emit(time, name, "std_error", unknowns.__getitem__, report.std_error or ())
        for cause, parts in report.error_budget.items():
            labels = [f"{unknown}: {cause}" for unknown in unknowns]
            self._emit(time, name, "error_budget", labels.__getitem__, parts[: len(labels)])

    def _emit(
        self,
        time: float,
        agent: str,
        quantity: str,
        label: Callable[[int], str],
        values: Sequence[float],
    ) -> None:
        if self._sink:
            for at, value in enumerate(values):
                self._sink(time, agent, quantity, label(at), value)


def _tone_label(channel: str, at: int) -> str:
    return f"{channel} tone {at + 1}"


def _note_silence(history: History, time: float) -> None:
    if history.changes and time - history.reported_at > topics.STOPPED_AFTER:
        since = history.reported_at + topics.DIAGNOSTICS_PERIOD
        history.changes.append(StatusChange(since, "stopped", "no diagnostics"))
