"""Opens the files that a scenario plays, to check them and to put them on one clock."""

from dataclasses import replace

from dlsq_ros.estimation.core.text import listed
from dlsq_ros.estimation.timing.recorded import describe_jumps, stretches
from dlsq_ros.formats.table import read_table

from .entry import Entry
from .model import Scenario
from .sources import Replay

#: Files that begin further apart than this, in seconds, were hardly recorded together.
_FARTHEST_APART = 86_400.0


def with_files_checked(scenario: Scenario, root: Entry) -> Scenario:
    members = dict(scenario.members)
    spans = {}
    warnings = list(scenario.warnings)
    for name, member in scenario.members.items():
        if not isinstance(member.emulate, Replay):
            continue
        entry = root["agents"][name]["emulate"]["file"]
        with entry.blamed():
            table = member.emulate.read()
        columns = table.recording.names
        if len(columns) != len(member.settings.rows):
            raise entry.error(
                f"the recording has {len(columns)} channels ({listed(columns)}) for "
                f"{len(member.settings.rows)} rows; pick with 'columns'"
            )
        if not member.sensor:
            members[name] = replace(member, settings=replace(member.settings, channels=columns))
        if table.origin is not None:
            spans[name] = table.origin, table.origin + float(table.recording.arrivals[-1])
        clocks = table.recording.times, table.recording.arrivals
        notes = table.notes + describe_jumps(*clocks, stretches(*clocks))
        warnings += [f"{member.emulate.file}: {note}" for note in notes]

    if not scenario.motion and (apart := _recorded_apart(spans)):
        warnings.append(f"{apart}, so each file is played from its own start")
        spans = {}
    checked = replace(scenario, members=members, warnings=tuple(dict.fromkeys(warnings)))
    return _with_track_aligned(_with_files_aligned(checked, spans, root), spans, root)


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
    scenario: Scenario, spans: dict[str, tuple[float, float]], root: Entry
) -> Scenario:
    """Checks the ground truth's file, and puts it on the played files' time axis."""
    track = scenario.track
    if track and track.file:
        with root["truth"]["file"].blamed():
            track.read(scenario.unknown_names())
        if spans and (begins := read_table(track.file).origin) is not None:
            track = replace(track, delay=begins - min(first for first, _ in spans.values()))
    return replace(scenario, track=track)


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
