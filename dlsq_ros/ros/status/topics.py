"""The topics' names, and the layouts of the two that describe an agent."""

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, replace
from typing import Any

from dlsq_ros.estimation.agent.report import AgentReport
from dlsq_ros.estimation.core.health import Status
from dlsq_ros.estimation.core.wire import is_count
from dlsq_ros.estimation.rejection.interface import Tone
from dlsq_ros.estimation.sensing.channel import ChannelReport

MEASUREMENT = "measurement"
ESTIMATE = "estimate"
DISTURBANCE = "disturbance"
SOLUTION = "solution"
ITEM = "item"
ITEMS = "items"
SCENARIO = "scenario"
TRUTH = "truth"
MARKERS = "markers"
TARES = "tares"
TF = "/tf"
TF_STATIC = "/tf_static"
DIAGNOSTICS = "/diagnostics"
#: A key of live diagnostics: the epoch time, by which a recording of them is told apart.
SENT_AT = "sent_at"

ARRAY_TYPE = "std_msgs/msg/Float64MultiArray"
TEXT_TYPE = "std_msgs/msg/String"
ANSWER_TYPE = "sensor_msgs/msg/JointState"
DIAGNOSTICS_TYPE = "diagnostic_msgs/msg/DiagnosticArray"

DISTURBANCE_PERIOD = 0.2
DIAGNOSTICS_PERIOD = 1.0
TRUTH_PERIOD = 0.05
#: An agent whose diagnostics are this many seconds old counts as stopped.
STOPPED_AFTER = 3.5

_COPIED = (
    "estimate",
    "std_error",
    "residual",
    "sensor_rate",
    "sensor_age",
    "neighbour_ages",
    "dropped_samples",
    "dropped_messages",
    "ticks",
    "missed_ticks",
    "rate",
    "covariance",
    "places",
    "frame",
    "error_budget",
)


def of_agent(agent: str, topic: str) -> str:
    return f"{agent}/{topic}"


def absolute(namespace: str, name: str) -> str:
    return name if name.startswith("/") else "/" + f"{namespace.strip('/')}/{name}".lstrip("/")


def of_user(agent: str, topic: str) -> str:
    """A topic that the user named, with `~` written out."""
    return topic.replace("~", agent)


def ticks_between(period: float, rate: float) -> int:
    return max(1, round(period * rate))


def pack_disturbance(channels: Iterable[ChannelReport]) -> list[float]:
    """For each row: level, its standard error, the number of tones, then omega and amplitude."""
    numbers: list[float] = []
    for channel in channels:
        numbers += [math.nan if one is None else one for one in (channel.level, channel.level_std)]
        numbers.append(len(channel.tones))
        for tone in channel.tones:
            numbers += [tone.omega, tone.amplitude]
    return numbers


def unpack_disturbance(numbers: list[float]) -> list[ChannelReport]:
    """Raises ValueError for any other layout."""
    channels: list[ChannelReport] = []
    while numbers:
        level, level_std, count, *numbers = numbers
        if not is_count(count) or len(numbers) < 2 * count:
            raise ValueError("not a disturbance message")
        pairs = numbers[: 2 * int(count)]
        numbers = numbers[2 * int(count) :]
        known = [one if math.isfinite(one) else None for one in (level, level_std)]
        tones = tuple(map(Tone, pairs[::2], pairs[1::2]))
        channels.append(ChannelReport(f"row {len(channels) + 1}", known[0], known[1], tones))
    return channels


def status_name(namespace: str, agent: str) -> str:
    """/diagnostics is shared by all namespaces, so a status carries its own."""
    return absolute(namespace, agent)[1:]


def as_starting(report: AgentReport) -> AgentReport:
    """In place of the error that too few sensors have been heard, while that is to be expected."""
    return replace(report, status=str(Status.WARN), message="starting")


def status_level(report: AgentReport, starting: bool) -> int:
    """As REP 107 has it, an answer that must not be used is an error."""
    if report.std_error is None and not starting:
        return Status.ERROR.value
    return Status[report.status.upper()].value


def pack_diagnostics(report: AgentReport) -> dict[str, str]:
    """The keys and values of a DiagnosticStatus. Each value is JSON."""
    values = {key: getattr(report, key) for key in ("status", *_COPIED)}
    values |= channel_columns([asdict(channel) for channel in report.channels])
    return {key: json.dumps(value) for key, value in values.items()}


def channel_columns(channels: list[dict[str, Any]]) -> dict[str, list[Any]]:
    columns = {"channels": "name", "levels": "level", "level_stds": "level_std", "doubts": "doubt"}
    values = {key: [channel[field] for channel in channels] for key, field in columns.items()}
    values["tones"] = [
        [(tone["omega"], tone["amplitude"]) for tone in channel["tones"]] for channel in channels
    ]
    return values


def unpack_diagnostics(status: Any) -> AgentReport | None:
    """From a DiagnosticStatus, live or recorded; None if it is not an agent's."""
    try:
        level = status.level[0] if isinstance(status.level, bytes) else status.level
        pairs = {pair.key: pair.value for pair in status.values}
        # Version 0.2 and earlier have no such key, and their level is the status.
        word = Status[json.loads(pairs["status"]).upper()] if "status" in pairs else Status(level)
        return unpack_report(str(word), status.message, pairs)
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
        return None


def time_of_writing(status: Any) -> float:
    """Of a DiagnosticStatus. NaN for one of a simulation, or of a version that did not tell."""
    try:
        return next((float(pair.value) for pair in status.values if pair.key == SENT_AT), math.nan)
    except ValueError:
        return math.nan


def unpack_report(status: str, message: str, pairs: Mapping[str, str]) -> AgentReport:
    """The reverse of `pack_diagnostics`."""
    values = {key: json.loads(value) for key, value in pairs.items()}
    return AgentReport(
        status=status,
        message=message,
        estimate=_numbers(values["estimate"]),
        std_error=_numbers(values["std_error"]),
        channels=_channels(values),
        residual=_numbers(values["residual"]) or (),
        neighbour_ages={name: _number(age) for name, age in values["neighbour_ages"].items()},
        sensor_age=_number(values["sensor_age"]),
        sensor_rate=_number(values["sensor_rate"]),
        dropped_samples={why: int(count) for why, count in values["dropped_samples"].items()},
        dropped_messages={why: int(count) for why, count in values["dropped_messages"].items()},
        ticks=int(values["ticks"]),
        missed_ticks=int(values["missed_ticks"]),
        rate=_numbers(values.get("rate")),
        covariance=_numbers(values.get("covariance")),
        places=tuple(_numbers(place) or () for place in values.get("places", ())),
        frame=str(values.get("frame", "")),
        error_budget={
            str(term): _numbers(part) or () for term, part in values.get("error_budget", {}).items()
        },
    )


def _channels(values: Mapping[str, Any]) -> tuple[ChannelReport, ...]:
    columns = (values[key] for key in ("channels", "levels", "level_stds", "tones", "doubts"))
    return tuple(
        ChannelReport(
            str(name),
            _number(level),
            _number(level_std),
            tuple(Tone(float(omega), float(amplitude)) for omega, amplitude in tones),
            str(doubt),
        )
        for name, level, level_std, tones, doubt in zip(*columns, strict=True)
    )


def _number(value: Any) -> float | None:
    return None if value is None else float(value)


def _numbers(values: Any) -> tuple[float, ...] | None:
    return None if values is None else tuple(map(float, values))
