"""Where a sensor that moves was, at the time of each sample."""

import math
from bisect import bisect_left
from collections.abc import Sequence

from ..models.model import Pose
from ..timing.lateness import Lateness
from ..timing.policy import is_out_of_line

#: A pose's numbers: x, y, z, yaw, the largest variance of its position, and that of its yaw.
POSE_FIELDS = ("x", "y", "z", "yaw", "variance", "yaw variance")

#: A pose is stale after this many seconds, or this many of its usual intervals if that is longer.
_FRESH = 0.25
_MISSED_POSES = 4
#: Seconds over which a velocity is taken, so that jitter in the stamps does not show in it.
_BASELINE = 0.04
#: A sample that seems later than this, or earlier than this, is stamped by another clock.
_LONGEST_LATENCY = 10.0
_LONGEST_LEAD = 2.0
_MOST_KEPT = 16_384


def mounted(robot: Sequence[float], mount: Pose) -> Pose:
    x, y, z, yaw = robot[:4]
    cos = math.cos(yaw)
    sin = math.sin(yaw)
    forward, left, up, turned = mount
    return x + cos * forward - sin * left, y + sin * forward + cos * left, z + up, yaw + turned


class PoseTrack:
    """With `hold`, the last pose stands until the next, as that of a parked robot does."""

    def __init__(self, topic: str, hold: bool, shares_clock: bool = False) -> None:
        self.topic = topic
        self.hold = hold
        self.frame = ""
        self._stamps: list[float] = []
        self._poses: list[Sequence[float]] = []
        self._lateness = Lateness(shares_clock)
        self._heard_at = self._stale_at = -math.inf

    def add(self, now: float, stamp: float, pose: Sequence[float], frame: str = "") -> None:
        if not all(abs(number) < 1e50 for number in (stamp, *pose)):
            return
        stamps = self._stamps
        poses = self._poses
        if stamps and stamp <= stamps[-1] and now <= self._stale_at and not self.hold:
            return
        advance = stamp - stamps[-1] if stamps else 0.0
        wait = now - self._heard_at
        if frame != self.frame or not advance or is_out_of_line(advance, wait, step=0.0):
            del stamps[:], poses[:]
        if len(stamps) > _MOST_KEPT:
            del stamps[: _MOST_KEPT // 2], poses[: _MOST_KEPT // 2]
        stamps.append(stamp)
        poses.append(pose)
        self.frame = frame
        self._heard_at = now
        self._lateness.sent_at(now, stamp)
        interval = (stamp - stamps[-256:][0]) / max(1, min(len(stamps), 256) - 1)
        self._stale_at = now + max(_FRESH, _MISSED_POSES * interval)

    def is_stale(self, now: float) -> bool:
        return not self._stamps if self.hold else now > self._stale_at

    def forget(self) -> None:
        self._stamps = []
        self._poses = []
        self._stale_at = -math.inf

    @property
    def variances(self) -> Sequence[float]:
        return self._poses[-1][4:] if self._poses else (0.0, 0.0)

    def latency(self, clock_offset: float) -> float | None:
        """How much later than a pose a sample arrives, given its `Lateness.offset`.

        None if the two cannot share a clock.
        """
        latency = clock_offset - self._lateness.offset
        return latency if -_LONGEST_LEAD < latency < _LONGEST_LATENCY else None

    def at(self, stamp: float, clock_offset: float, mount: Pose) -> tuple[Pose, Sequence[float]]:
        """The sensor's pose at a sample's `stamp`, and its mean velocity since."""
        stamps = self._stamps
        if self.latency(clock_offset) is None:
            stamp += clock_offset - self._lateness.offset
        if self.hold and stamp >= stamps[-1]:
            return mounted(self._poses[-1], mount), (0.0, 0.0, 0.0)
        later = min(bisect_left(stamps, stamp), len(stamps) - 1)
        if self.hold:  # a robot that was parked set off only just before its next pose
            stamp = max(stamp, stamps[max(0, later - 1)])
        pose, _ = self._between(max(0, later - 1), later, stamp, mount)
        # The difference of two noisy positions is a velocity only if they are well apart.
        since = min(stamp, stamps[-1] - (_FRESH if self.variances[0] else _BASELINE))
        first = max(0, bisect_left(stamps, since) - 1)
        ahead, velocity = self._between(first, len(stamps) - 1, stamp, mount)
        return ahead if stamp > stamps[-1] else pose, velocity

    def _between(
        self, first: int, last: int, stamp: float, mount: Pose
    ) -> tuple[Pose, Sequence[float]]:
        """On the straight line through two of the poses, and the velocity along it."""
        start = mounted(self._poses[first], mount)
        end = mounted(self._poses[last], mount)
        span = (self._stamps[last] - self._stamps[first]) or math.inf
        east, north, up = ((end[axis] - start[axis]) / span for axis in range(3))
        turning = math.remainder(end[3] - start[3], math.tau) / span
        (x, y, z, yaw), ahead = end, stamp - self._stamps[last]
        pose = x + east * ahead, y + north * ahead, z + up * ahead, yaw + turning * ahead
        return pose, (east, north, up)
