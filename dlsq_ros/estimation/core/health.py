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


#: Each says what is wrong, where, and what to do. With these the answer can still be right.
_WARNINGS = {
    Trouble.SILENT_AGENT: "no word from {}: check that it runs, and the link to it",
    Trouble.SILENT_SENSOR: "no samples at {}, so its sensor is left out: check its driver",
    Trouble.DOUBTFUL_LEVEL: "the sensor at {} has not settled, or is faulty, and is left out",
    Trouble.REJECTION_OFF: "rejection is switched off at {}: set `enable_rejection` to true",
    Trouble.CUT_OFF: "cut off from all neighbours: check the network and ROS_DOMAIN_ID",
    Trouble.STALLED: "ticks stalled at {}: its computer is overloaded, so try a lower `rate`",
    Trouble.ONE_WAY: "the link {} works only one way, and is not used: check the network",
    Trouble.EXCLUDED: "{} does not fit the other sensors, and is left out",
    Trouble.MISFIT: "{} does not fit the other sensors: check its unit, its zero and its row",
    Trouble.DISAGREEMENT: (
        "the sensors disagree, which widens the error bar: check their rows, units and zeros "
        "(tare). Then run `dlsq calibrate` or give `sigma`, or if it is no fault set "
        "`expect_misfit: true`"
    ),
    Trouble.UNCHANGED: (
        "{} has read the same since it started, and does not fit the other sensors: "
        "check that it is connected"
    ),
    Trouble.DEAD: (
        "{} has read the same while the other sensors moved, and is left out: "
        "check that it is connected"
    ),
    Trouble.RANGE_OFFSET: (
        "all ranges are too {}, as with an antenna delay: `dlsq calibrate` fits their offsets"
    ),
    Trouble.EXTRAPOLATING: "{} is far beyond the loads that it was calibrated with",
}
#: With these there is no error bar.
_DOUBTS = {
    Trouble.SETTLING: "settling",
    Trouble.PROVISIONAL: "no error bar until more sensors have settled",
    Trouble.NEVER_HEARD: "no error bar until every sensor has been heard once",
    Trouble.NEEDS_MOTION: "the motion so far does not determine {}: move, to vary the inputs",
    Trouble.GEOMETRY: "{}",
    Trouble.UNBALANCED: "the links' weights are not balanced, so the answer is biased: use relay",
    Trouble.UNBOUNDED: "primal_dual cannot bound its error with rows missing: relay and tree can",
}
#: And with these the estimate means nothing.
_ERRORS = {
    Trouble.RANK_LOST: "the sensors that are heard do not determine {}",
    Trouble.NO_SENSORS: "no sensor is heard anywhere: check the drivers and the topics",
    Trouble.OTHER_SCENARIO: (
        "another scenario is running at {}, or another version: give every machine the same"
    ),
    Trouble.NAME_CLASH: "two agents are running as {}: stop one",
    Trouble.DIVERGED: "the solver diverged at {} and starts afresh: try a lower `rate`",
    Trouble.UNSTABLE_GAINS: "the solver diverges with the gains given: leave them out",
    Trouble.FRAMES: "poses must be in one shared frame, but {}",
    Trouble.REPLAYED: (
        "a bag or another node also publishes {}: play only the sensors, as `replay:=BAG` does"
    ),
}
_WORDING = _WARNINGS | _DOUBTS | _ERRORS


class Alarm(NamedTuple):
    trouble: Trouble
    #: Whom or what it is about.
    subject: str = ""


def status_of(alarms: Iterable[Alarm]) -> Status:
    return max((_status_of(alarm.trouble) for alarm in alarms), default=Status.OK)


def lacks_rows(alarms: Iterable[Alarm]) -> bool:
    """Whether some agent or sensor is silent."""
    return any(alarm.trouble in (Trouble.SILENT_AGENT, Trouble.SILENT_SENSOR) for alarm in alarms)


def voids_the_answer(alarms: Iterable[Alarm]) -> bool:
    return any(alarm.trouble not in _WARNINGS for alarm in alarms)


def describe(alarms: Iterable[Alarm]) -> str:
    """One line: a clause for each kind of trouble, the gravest first."""
    subjects: dict[Trouble, list[str]] = {}
    for trouble, subject in sorted(set(alarms), key=lambda a: (-_status_of(a.trouble), a)):
        subjects.setdefault(trouble, []).append(subject)
    if subjects.keys() & {Trouble.MISFIT, Trouble.UNCHANGED}:  # these say the same, and of whom
        subjects.pop(Trouble.DISAGREEMENT, None)
    return "; ".join(_WORDING[kind].format(listed(names)) for kind, names in subjects.items())


def _status_of(trouble: Trouble) -> Status:
    return Status.ERROR if trouble in _ERRORS else Status.WARN
