"""Where a sensor that moves was, at the time of each sample."""

import math
from collections import deque
from collections.abc import Sequence

from ..lateness import Lateness

#: x, y, z, yaw.
Pose = tuple[float, float, float, float]

_KEPT = 256
#: A pose is stale after this many seconds, or this many of its usual intervals if that is longer.
_FRESH, _MISSED_POSES = 0.25, 4
#: Seconds over which a velocity is taken, so that jitter in the stamps does not show in it.
_BASELINE = 0.04
#: Two stamps whose clocks seem to differ by less than this are taken to share one.
_SAME_CLOCK = 0.5


class PoseTrack:
    def __init__(self) -> None:
        self._poses: deque[tuple[float, Sequence[float]]] = deque(maxlen=_KEPT)
        self._lateness = Lateness()
        self._stale_at = -math.inf

    def take(self, now: float, stamp: float, pose: Sequence[float]) -> None:
        if not all(abs(number) < 1e50 for number in (stamp, *pose)):
            return
        poses = self._poses
        if poses and stamp <= poses[-1][0]:
            if now <= self._stale_at:
                return
            poses.clear()  # its clock was set back
        if poses and stamp - poses[-1][0] > now - self._stale_at + 10 * _FRESH:
            poses.clear()  # or forward
        poses.append((stamp, pose))
        self._lateness.sent_at(now, stamp)
        interval = (stamp - poses[0][0]) / max(1, len(poses) - 1)
        self._stale_at = now + max(_FRESH, _MISSED_POSES * interval)

    def is_stale(self, now: float) -> bool:
        return now > self._stale_at

    def at(self, stamp: float, clock_offset: float) -> tuple[Pose, Pose]:
        """The pose and its rate at a sensor's `stamp`, given its `Lateness.offset`."""
        if abs(apart := clock_offset - self._lateness.offset) > _SAME_CLOCK:
            stamp += apart
        later = earlier = self._poses[-1]
        for earlier in reversed(self._poses):
            if earlier[0] >= stamp:
                later = earlier
            elif later[0] - earlier[0] >= _BASELINE:
                break
        (start, first), (end, last) = earlier, later
        span = (end - start) or math.inf
        east, north, up = ((last[axis] - first[axis]) / span for axis in range(3))
        turning = math.remainder(last[3] - first[3], math.tau) / span
        ahead = stamp - end
        x, y, z, yaw = last
        pose = x + east * ahead, y + north * ahead, z + up * ahead, yaw + turning * ahead
        return pose, (east, north, up, turning)
