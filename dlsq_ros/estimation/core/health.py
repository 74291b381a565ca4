"""The reasons why an estimate may be wrong, and the status they add up to."""

from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

from .text import listed


class Status(IntEnum):
    """The numbers are those of diagnostic_msgs, where STALE stands for stopped."""

    OK = 0
    WARN = 1
    ERROR = 2
    STOPPED = 3

    def __str__(self) -> str:
        return self.name.lower()


class Trouble(IntEnum):
    """The numbers travel in messages: add to them, never change them."""

    SILENT_AGENT = 0
    SILENT_SENSOR = 1
    DOUBTFUL_LEVEL = 2
    REJECTION_OFF = 3
    OTHER_SCENARIO = 4
    NAME_CLASH = 5
    DIVERGED = 6
    UNSTABLE_GAINS = 7
    UNBALANCED = 8
    CUT_OFF = 9
    RANK_LOST = 10
    MISFIT = 11
    SETTLING = 12
    STALLED = 13
    ONE_WAY = 14
    EXCLUDED = 15
    GEOMETRY = 16
    UNBOUNDED = 17
    NO_SENSORS = 18
    PROVISIONAL = 19
    #: Not a fault. It says that some level has just changed, and is passed on like an alarm.
    CHANGED = 20
    FRAMES = 21
    EXTRAPOLATING = 22
    REPLAYED = 23
    DISAGREEMENT = 24
    UNCHANGED = 25
    DEAD = 26
    NEVER_HEARD = 27
    RANGE_OFFSET = 28
    #: Not a fault either. Some rows that change have not yet pointed in every direction.
    FEW_DIRECTIONS = 29
    NEEDS_MOTION = 30


_WORDING = {
    Trouble.SILENT_AGENT: (Status.WARN, "no word from {}"),
    Trouble.SILENT_SENSOR: (Status.WARN, "no samples at {}, so those rows are left out"),
    Trouble.DOUBTFUL_LEVEL: (Status.WARN, "doubtful level at {}"),
    Trouble.REJECTION_OFF: (Status.WARN, "rejection is switched off at {}"),
    Trouble.OTHER_SCENARIO: (Status.ERROR, "another scenario is running at {}"),
    Trouble.NAME_CLASH: (Status.ERROR, "two agents are running as {}"),
    Trouble.DIVERGED: (Status.ERROR, "the solver diverged at {} and starts afresh"),
    Trouble.UNSTABLE_GAINS: (Status.ERROR, "the solver diverges with the gains given"),
    Trouble.UNBALANCED: (Status.WARN, "the weights are not balanced, so the answer is biased"),
    Trouble.CUT_OFF: (Status.WARN, "cut off from all neighbours"),
    Trouble.RANK_LOST: (Status.ERROR, "the live rows do not determine {}"),
    Trouble.MISFIT: (Status.WARN, "{} does not fit the other sensors"),
    Trouble.DISAGREEMENT: (
        Status.WARN,
        "the sensors disagree, which widens the error bar: check them and their rows, or run "
        "`dlsq calibrate`, or give `sigma`; if that is no fault, set `expect_misfit: true`",
    ),
    Trouble.UNCHANGED: (
        Status.WARN,
        "{} has read the same since it started, and does not fit the other sensors: "
        "check that it is connected",
    ),
    Trouble.DEAD: (
        Status.WARN,
        "{} has read the same while the other sensors moved, and is left out: "
        "check that it is connected",
    ),
    Trouble.RANGE_OFFSET: (
        Status.WARN,
        "all ranges are too {}, as with an antenna delay; `dlsq calibrate` fits their offsets",
    ),
    Trouble.NEEDS_MOTION: (
        Status.WARN,
        "the motion so far does not determine {}: move, so that the inputs change",
    ),
    Trouble.NEVER_HEARD: (
        Status.WARN,
        "no error bar until every sensor has been heard once",
    ),
    Trouble.SETTLING: (Status.WARN, "settling"),
    Trouble.STALLED: (Status.WARN, "ticks stalled at {}"),
    Trouble.ONE_WAY: (Status.WARN, "the link {} works only one way, and is not used"),
    Trouble.EXCLUDED: (Status.WARN, "{} does not fit the other sensors, and is left out"),
    Trouble.GEOMETRY: (Status.WARN, "{}"),
    Trouble.UNBOUNDED: (
        Status.WARN,
        "primal_dual cannot bound its error without what is missing; relay and tree can",
    ),
    Trouble.PROVISIONAL: (Status.WARN, "y is not determined without doubtful levels"),
    Trouble.FRAMES: (Status.ERROR, "poses must be in one shared frame, but {}"),
    Trouble.EXTRAPOLATING: (Status.WARN, "{} is far beyond the loads that it was calibrated with"),
    Trouble.REPLAYED: (
        Status.ERROR,
        "a bag or another node also publishes {}; play only the sensors, as `replay:=BAG` does",
    ),
    Trouble.NO_SENSORS: (Status.ERROR, "no sensor is heard anywhere"),
}
#: With these the answer can still be right, and the solver decides whether to vouch for it.
_SURVIVABLE = frozenset(
    {
        Trouble.SILENT_AGENT,
        Trouble.SILENT_SENSOR,
        Trouble.DOUBTFUL_LEVEL,
        Trouble.REJECTION_OFF,
        Trouble.CUT_OFF,
        Trouble.STALLED,
        Trouble.ONE_WAY,
        Trouble.EXCLUDED,
        Trouble.MISFIT,
        Trouble.DISAGREEMENT,
        Trouble.UNCHANGED,
        Trouble.DEAD,
        Trouble.RANGE_OFFSET,
        Trouble.EXTRAPOLATING,
    }
)


class Alarm(NamedTuple):
    trouble: Trouble
    #: Whom or what it is about.
    subject: str = ""


def status_of(alarms: Iterable[Alarm]) -> Status:
    return max((_WORDING[alarm.trouble][0] for alarm in alarms), default=Status.OK)


def lacks_rows(alarms: Iterable[Alarm]) -> bool:
    return any(alarm.trouble in (Trouble.SILENT_AGENT, Trouble.SILENT_SENSOR) for alarm in alarms)


def voids_the_answer(alarms: Iterable[Alarm]) -> bool:
    return any(alarm.trouble not in _SURVIVABLE for alarm in alarms)


def describe(alarms: Iterable[Alarm]) -> str:
    """One line: a clause for each kind of trouble, the gravest first."""
    subjects: dict[Trouble, list[str]] = {}
    for trouble, subject in sorted(set(alarms), key=lambda a: (-_WORDING[a.trouble][0], a)):
        subjects.setdefault(trouble, []).append(subject)
    if subjects.keys() & {Trouble.MISFIT, Trouble.UNCHANGED}:  # these say the same, and of whom
        subjects.pop(Trouble.DISAGREEMENT, None)
    return "; ".join(_WORDING[kind][1].format(listed(names)) for kind, names in subjects.items())
