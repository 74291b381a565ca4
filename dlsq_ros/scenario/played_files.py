"""Opens the files that a scenario plays, to check them and to put them on one clock."""

import math
from collections.abc import Iterator
from dataclasses import replace

from dlsq_ros.estimation.core.text import listed
from dlsq_ros.estimation.timing.recorded import describe_jumps, stretches
from dlsq_ros.estimation.timing.rows import was_set_back
from dlsq_ros.formats.table import Table, read_table, zones

from .entry import Entry
from .model import Scenario
from .sources import Replay, seconds_between

#: Files that begin further apart than this, in seconds, were hardly recorded together.
_FARTHEST_APART = 86_400.0

#: A file, and the entry of the scenario that names it.
_Named = tuple[Table, Entry]


def with_files_checked(scenario: Scenario, root: Entry) -> Scenario:
    readings, others = _agents_tables(scenario, root)
    if truth := _truth_table(scenario, root):
        others.append((truth, root["truth"]["file"]))
    warnings = [*scenario.warnings, *_notes(list(readings.values()), others)]
    warnings += _checked_zones([*readings.values(), *others])

    spans = _spans(readings)
    if not scenario.motion and (apart := _recorded_apart(spans)):
        warnings.append(f"{apart}, so each file is played from its own start")
        spans = {}
    checked = replace(_with_channels(scenario, readings), warnings=tuple(dict.fromkeys(warnings)))
    return _with_track_aligned(_with_files_aligned(checked, spans, root), spans, truth)


def _agents_tables(scenario: Scenario, root: Entry) -> tuple[dict[str, _Named], list[_Named]]:
    """By agent the file of its readings, and the other files that hold inputs."""
    readings = {}
    of_inputs: list[_Named] = []
    for name, member in scenario.members.items():
        if isinstance(member.emulate, Replay):
            agent = root["agents"][name]
            entry = agent["emulate"]["file"]
            with entry.blamed():
                table = member.emulate.read()
            of_inputs += _inputs_tables(member.emulate, agent)
            _expect_a_channel_a_row(entry, table, len(member.settings.rows))
            readings[name] = table, entry
    return readings, of_inputs


def _expect_a_channel_a_row(entry: Entry, table: Table, rows: int) -> None:
    columns = table.recording.names
    if len(columns) != rows:
        raise entry.error(
            f"the recording has {len(columns)} channels ({listed(columns)}) for "
            f"{rows} rows; pick with 'columns'"
        )


def _notes(readings: list[_Named], others: list[_Named]) -> Iterator[str]:
    """What was odd in the files, and what had to be assumed."""
    for table, _ in readings:
        clocks = table.recording.times, table.recording.arrivals
        notes = table.notes + describe_jumps(*clocks, stretches(*clocks))
        yield from (f"{table.path}: {note}" for note in notes)
    for table, _ in others:
        yield from (f"{table.path}: {note}" for note in table.notes)
    for table, _ in [*readings, *others]:
        yield from (f"{table.path}: {note}" for note in table.assumptions)


def _spans(readings: dict[str, _Named]) -> dict[str, tuple[float, float]]:
    """The first and last time of each file that has dates."""
    return {
        name: (table.origin, table.origin + float(table.recording.arrivals[-1]))
        for name, (table, _) in readings.items()
        if table.origin is not None
    }


def _with_channels(scenario: Scenario, readings: dict[str, _Named]) -> Scenario:
    """With no real sensor, an agent's channels are named after its columns."""
    members = dict(scenario.members)
    for name, (table, _) in readings.items():
        member = members[name]
        if not member.sensor:
            settings = replace(member.settings, channels=table.recording.names)
            members[name] = replace(member, settings=settings)
    return replace(scenario, members=members)


def _inputs_tables(played: Replay, agent: Entry) -> Iterator[_Named]:
    """Checks each input's columns, and yields the other files that hold some."""
    if not played.inputs:
        return
    block = agent["inputs"].mapping()
    of_readings = played.whole_table()
    for name, one in zip(block.names(), played.inputs, strict=True):
        entry = block[name]
        with entry["file"].blamed():
            table = one.table(of_readings)
        with entry["column"].blamed():
            table.pick(one.columns)
        if one.file:
            _expect_one_clock(entry["file"], of_readings, table, one.hold)
            yield table, entry["file"]


def _expect_one_clock(entry: Entry, of_readings: Table, table: Table, is_held: bool) -> None:
    for one in (of_readings, table):
        if was_set_back(one.recording.times):
            raise entry.error(f"the time in {one.path} goes back, so the files cannot be lined up")
    if (of_readings.origin is None) != (table.origin is None):
        raise entry.error(f"only one of this and {of_readings.path.name} has dates for its times")
    begins = seconds_between(of_readings, table)
    ends = math.inf if is_held else begins + table.recording.times[-1]
    if ends < 0 or begins > of_readings.recording.times[-1]:
        raise entry.error(
            f"it shares no time with {of_readings.path.name}: it begins {begins:+.6g} s from that. "
            "The times of both must be on one clock"
        )


def _truth_table(scenario: Scenario, root: Entry) -> Table | None:
    """Checks the ground truth's file, if there is one."""
    if not (scenario.track and scenario.track.file):
        return None
    with root["truth"]["file"].blamed():
        scenario.track.read(scenario.unknown_names())
    return read_table(scenario.track.file)


def _checked_zones(tables: list[_Named]) -> list[str]:
    """Refuses files whose zones leave their alignment in doubt. Returns what is assumed."""
    names = {name for table, _ in tables for name in table.zones}
    for table, entry in tables:
        if doubt := zones.doubt_about(table.zones, names):
            raise entry.error(f"{table.path}: {doubt}")
    return [
        f"{table.path}: its dates name no time zone, so UTC is assumed to align it with the other "
        "files. Write the offset after each time, like +02:00"
        for table, _ in tables
        if zones.UNSTATED in table.zones and len(names) > 1
    ]


def _with_files_aligned(
    scenario: Scenario, spans: dict[str, tuple[float, float]], root: Entry
) -> Scenario:
    """Delays each file by how much later than the earliest it was begun."""
    members = dict(scenario.members)
    start = min((first for first, _ in spans.values()), default=None)
    for name, (first, _) in spans.items():
        if (delay := first - (start or 0.0)) > _FARTHEST_APART:
            entry = root["agents"][name]["emulate"]["file"]
            raise entry.error(f"begins {delay / 86_400:.3g} days after another file")
        played = members[name].emulate
        assert isinstance(played, Replay)
        members[name] = replace(members[name], emulate=replace(played, delay=delay))
    return replace(scenario, members=members)


def _with_track_aligned(
    scenario: Scenario, spans: dict[str, tuple[float, float]], truth: Table | None
) -> Scenario:
    """Puts the ground truth's file on the played files' time axis."""
    if not (scenario.track and spans and truth and truth.origin is not None):
        return scenario
    delay = truth.origin - min(first for first, _ in spans.values())
    return replace(scenario, track=replace(scenario.track, delay=delay))


def _recorded_apart(spans: dict[str, tuple[float, float]]) -> str:
    """Words for two files that share no time; empty if all do. `spans` are their first and last."""
    if not spans:
        return ""
    latest = max(spans, key=lambda name: spans[name][0])
    earliest = min(spans, key=lambda name: spans[name][1])
    begins_apart = spans[latest][0] - min(first for first, _ in spans.values())
    if spans[latest][0] <= spans[earliest][1] and begins_apart <= _FARTHEST_APART:
        return ""
    return f"by their stamps, the files of {earliest} and {latest} were not recorded together"
