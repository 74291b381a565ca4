"""Gathers a `RecordedRun` from a bag, in one pass."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from ..core import wire
from ..core.errors import InputError
from ..core.settings import unknown_names
from ..files.bag_reader import Bag
from ..files.cdr import decode_doubles
from ..files.fields import FieldPath
from ..scenario.model import Scenario
from ..scenario.parse import parse_scenario
from ..status import topics
from .recorded_run import RecordedRun, StatusChange, Trace

#: Takes time, agent, quantity, name and value.
Sink = Callable[[float, str, str, str, float | str], None]

_TONES_KEPT = 8
_MESSAGES_BETWEEN_PROGRESS = 2000


class RunReader:
    def __init__(self, bag: Bag, namespace: str | None) -> None:
        self._bag = bag
        self._namespace, agents = _find_network(bag, namespace)
        notes: list[str] = []
        scenario = self._read_scenario(notes)
        names = dict.fromkeys([*(scenario.members if scenario else ()), *agents])
        traces = {name: Trace() for name in names}
        self._run = RecordedRun(bag.path.resolve().name, scenario, traces, notes=notes)
        self._unknowns = scenario.unknown_names() if scenario else ()
        self._by_status = {topics.status_name(self._namespace, name): name for name in traces}
        self._sink: Sink | None = None
        self._handlers: dict[str, list[Callable[[float, bytes], bool]]] = {}
        self._listen(topics.DIAGNOSTICS, topics.DIAGNOSTICS_TYPE, self._diagnostics)
        for name in traces:
            self._listen_to_agent(name)

    def read(self, progress: Callable[[float], None], sink: Sink | None) -> RecordedRun:
        run, bag, start = self._run, self._bag, None
        self._sink = sink
        total = sum(bag.topics[topic].count for topic in self._handlers)
        for count, (topic, nanoseconds, raw) in enumerate(bag.messages(self._handlers)):
            start = nanoseconds if start is None else start
            time = (nanoseconds - start) / 1e9
            run.duration = max(run.duration, time)
            for handler in self._handlers[topic]:
                if not handler(time, raw):
                    bag.skip(topic)
            if count % _MESSAGES_BETWEEN_PROGRESS == 0:
                progress(count / total)
        if not any(trace.estimates for trace in run.traces.values()):
            raise bag.complaint("no estimate in it could be read")
        for trace in run.traces.values():
            _note_silence(trace, run.duration)
        run.notes += bag.notes()
        return run

    def _read_scenario(self, notes: list[str]) -> Scenario | None:
        topic = topics.absolute(self._namespace, topics.SCENARIO)
        if topic in self._bag.topics and self._bag.topics[topic].type == topics.TEXT_TYPE:
            for _, _, raw in self._bag.messages([topic]):
                try:
                    text = getattr(self._bag.decode(topic, raw), "data", "")
                    return parse_scenario(text, topic, Path())[0]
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

    def _listen_to_agent(self, name: str) -> None:
        def listen(kind: str, handler: Callable[[str, float, bytes], bool]) -> bool:
            return self._listen(
                topics.of_agent(name, kind), topics.ARRAY_TYPE, partial(handler, name)
            )

        listen(topics.ESTIMATE, self._estimate)
        listen(topics.DISTURBANCE, self._disturbance)
        emulated = listen(topics.MEASUREMENT, self._measurement)
        member = self._run.scenario.members.get(name) if self._run.scenario else None
        if member is None:
            return
        self._run.traces[name].channels = member.settings.channels
        if member.sensor and not emulated:
            self._run.real_sensors = True
            topic = topics.absolute(self._namespace, member.sensor.topic.replace("~", name))
            paths = [FieldPath(text) for text in member.sensor.fields]
            self._listen(topic, None, partial(self._sensor, name, topic, paths))

    def _estimate(self, name: str, time: float, raw: bytes) -> bool:
        data = decode_doubles(raw)
        trailer = wire.read_trailer(data)
        size = int(trailer.unknowns) if trailer else len(self._unknowns) or len(data)
        self._unknowns = self._unknowns or unknown_names((), size)
        values = data[:size].tolist()
        if len(values) != len(self._unknowns):
            return False
        self._emit(time, name, "estimate", self._unknowns.__getitem__, values)
        return self._run.traces[name].estimates.add(time, values)

    def _measurement(self, name: str, time: float, raw: bytes) -> bool:
        return self._samples(name, time, decode_doubles(raw)[1:].tolist())

    def _sensor(
        self, name: str, topic: str, paths: list[FieldPath], time: float, raw: bytes
    ) -> bool:
        try:
            if (message := self._bag.decode(topic, raw)) is None:
                return True  # the bag has counted it
            return self._samples(name, time, [path.read(message) for path in paths])
        except InputError:
            return False

    def _samples(self, name: str, time: float, values: list[float]) -> bool:
        trace = self._run.traces[name]
        self._emit(time, name, "measurement", trace.channel, values)
        return trace.samples.add(time, values)

    def _disturbance(self, name: str, time: float, raw: bytes) -> bool:
        try:
            channels = topics.unpack_disturbance(decode_doubles(raw).tolist())
        except ValueError:
            return False
        trace = self._run.traces[name]
        levels = [math.nan if channel.level is None else channel.level for channel in channels]
        self._emit(time, name, "level", trace.channel, levels)
        for row, channel in enumerate(channels if self._sink else ()):
            label = partial(_tone_label, trace.channel(row))
            self._emit(time, name, "omega", label, [tone.omega for tone in channel.tones])
            self._emit(time, name, "amplitude", label, [tone.amplitude for tone in channel.tones])
        omegas = [tone.omega for channel in channels for tone in channel.tones]
        trace.omegas.add(time, (omegas + [math.nan] * _TONES_KEPT)[:_TONES_KEPT])
        return not channels or trace.levels.add(time, levels)

    def _diagnostics(self, time: float, raw: bytes) -> bool:
        statuses: Any = getattr(self._bag.decode(topics.DIAGNOSTICS, raw), "status", ())
        for status in statuses:
            name = self._by_status.get(status.name)
            if name is None or (report := topics.unpack_diagnostics(status)) is None:
                continue
            trace = self._run.traces[name]
            _note_silence(trace, time)
            trace.report, trace.reported_at = report, time
            last = trace.changes[-1] if trace.changes else None
            if not last or (last.status, last.message) != (report.status, report.message):
                trace.changes.append(StatusChange(time, report.status, report.message))
                if self._sink:
                    self._sink(time, name, "status", report.status, report.message)
        return True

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


def _note_silence(trace: Trace, time: float) -> None:
    if trace.changes and time - trace.reported_at > topics.STOPPED_AFTER:
        since = trace.reported_at + topics.DIAGNOSTICS_PERIOD
        trace.changes.append(StatusChange(since, "stopped", "no diagnostics"))


def _find_network(bag: Bag, wanted: str | None) -> tuple[str, list[str]]:
    networks: dict[str, list[str]] = {}
    for name, topic in bag.topics.items():
        *folders, kind = name.strip("/").split("/")
        if folders and kind == topics.ESTIMATE and topic.type == topics.ARRAY_TYPE and topic.count:
            networks.setdefault("/" + "/".join(folders[:-1]), []).append(folders[-1])
    if not networks:
        raise bag.complaint("not a recording of a run: it has no <agent>/estimate topic")
    chosen = next(iter(networks)) if wanted is None else "/" + wanted.strip("/")
    if chosen not in networks or (wanted is None and len(networks) > 1):
        raise InputError(f"{bag.path}: pick a network with --namespace: {', '.join(networks)}")
    return chosen, sorted(networks[chosen], key=lambda name: (len(name), name))
