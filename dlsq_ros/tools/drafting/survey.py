"""Which signals there are: each topic or table, its rate, and its numeric fields."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dlsq_ros.estimation.core.arrays import Array
from dlsq_ros.estimation.core.errors import InputError
from dlsq_ros.estimation.timing.policy import usual_step
from dlsq_ros.formats.bag_reader import Bag
from dlsq_ros.formats.messages.fields import FieldPath, Missing
from dlsq_ros.formats.messages.installed import message_class
from dlsq_ros.formats.messages.numeric import numeric_fields
from dlsq_ros.formats.messages.validity import disowned
from dlsq_ros.formats.table import Table

#: So many messages of a topic are looked at, spread over all of them.
_LOOKED_AT = 50
_MESSAGES_BETWEEN_PROGRESS = 5000


@dataclass
class Signal:
    """A topic, or a table."""

    name: str
    #: Empty for a table.
    type: str
    count: int = 0
    #: In Hz; 0 if there are too few messages to tell.
    rate: float = 0.0
    #: By field or column, the least and the greatest valid value seen.
    ranges: dict[str, tuple[float, float]] = field(default_factory=dict)
    #: Why its messages cannot be read; empty if they can.
    fault: str = ""
    #: One of its messages, to check a field against.
    example: Any = None

    def changing(self) -> list[str]:
        return [name for name, (least, most) in self.ranges.items() if least < most]

    def look_at(self, message: Any) -> None:
        self.example = message
        for name in numeric_fields(message):
            if math.isfinite(value := _valid_value(FieldPath(name), message)):
                least, most = self.ranges.get(name, (value, value))
                self.ranges[name] = min(least, value), max(most, value)


def survey_bag(
    bag: Bag, topics: Collection[str], progress: Callable[[float], None]
) -> list[Signal]:
    signals = {name: Signal(name, bag.topics[name].type, bag.topics[name].count) for name in topics}
    total = sum(signal.count for signal in signals.values())
    seen: Counter[str] = Counter()
    times: dict[str, list[float]] = defaultdict(list)
    for count, (topic, nanoseconds, raw) in enumerate(bag.messages(topics)):
        signal = signals[topic]
        if seen[topic] % _stride(signal.count) == 0 and not signal.fault:
            times[topic].append(nanoseconds / 1e9)
            try:
                if (message := bag.decode(topic, raw)) is not None:
                    signal.look_at(message)
            except InputError as error:
                signal.fault = str(error).removeprefix(f"{bag.path}: {topic}: ")
        seen[topic] += 1
        if count % _MESSAGES_BETWEEN_PROGRESS == 0:
            progress(count / total)
    for topic, signal in signals.items():
        signal.rate = _stride(signal.count) * _rate(times[topic])
        if signal.count and signal.example is None and not signal.fault:
            signal.fault = "its messages do not fit the definition of their type"
    return list(signals.values())


def survey_heard(heard: Mapping[str, tuple[str, Sequence[tuple[float, Any]]]]) -> list[Signal]:
    """`heard` has, by topic, its type and the messages that came, each with its time."""
    signals = []
    for topic, (type_name, messages) in heard.items():
        signal = Signal(topic, type_name, len(messages), _rate([time for time, _ in messages]))
        for _, message in messages[:: _stride(len(messages))]:
            signal.look_at(message)
        try:
            message_class(type_name)
        except InputError as error:
            signal.fault = str(error)
        signals.append(signal)
    return signals


def survey_table(table: Table) -> Signal:
    """A column whose heading is not its own alone goes by its number."""
    recording = table.recording
    signal = Signal(str(table.path), "", len(recording.times), _usual_rate(recording.times))
    for name, number, values in zip(
        recording.names, table.numbers, recording.values.T, strict=True
    ):
        if len(finite := values[np.isfinite(values)]):
            is_its_own = recording.names.count(name) == 1 and name != f"column {number}"
            signal.ranges[name if is_its_own else str(number)] = finite.min(), finite.max()
    return signal


def _valid_value(path: FieldPath, message: Any) -> float:
    with suppress(Missing, InputError):
        trail = path.walk(message)
        value = path.number(trail[-1])
        return math.nan if disowned(trail, path.steps, value) else value
    return math.nan


def _stride(count: int) -> int:
    """Odd, so that two publishers that take turns on a topic are both seen."""
    return count // _LOOKED_AT | 1


def _usual_rate(times: Array) -> float:
    """Without the gaps. The median step alone would be off where the times are rounded."""
    steps = np.diff(times)
    steps = steps[(steps >= 0) & (steps <= 2 * usual_step(times))]
    return len(steps) / float(steps.sum()) if steps.any() else 0.0


def _rate(times: Sequence[float]) -> float:
    span = times[-1] - times[0] if times else 0.0
    return (len(times) - 1) / span if span > 0 else 0.0
