"""Gives a range or bearing sensor its robot's poses from tf, as a pose topic would."""

import math
from collections.abc import Sequence

import numpy as np

from ..core.arrays import Array
from ..sensing.poses import PoseTrack
from . import rotations
from .rows import POSE_PARTS
from .transforms import TransformBuffer


class PoseFeed:
    """`frames` are the parent, which is the frame of y, and the child."""

    def __init__(
        self, transforms: TransformBuffer, frames: Sequence[str], track: PoseTrack
    ) -> None:
        self._transforms = transforms
        self._parent, self._child = frames
        self._track = track
        self._latest = -math.inf

    def update(self, now: float) -> None:
        """Pass on the poses that have become known since the last call."""
        if not len(stamps := self._new_stamps(now)):
            return
        self._latest = float(stamps[-1])
        poses = self._transforms.lookup(self._parent, self._child, stamps)
        yaws = POSE_PARTS["yaw"](poses, rotations.matrices(poses[:, 3:]))
        for stamp, (x, y, z), yaw in zip(stamps, poses[:, :3].tolist(), yaws, strict=True):
            self._track.add(now, float(stamp), (x, y, z, float(yaw), 0.0, 0.0), self._parent)

    def _new_stamps(self, now: float) -> Array:
        timelines = self._transforms.timelines(self._parent, self._child)
        if timelines is None:
            return np.zeros(0)
        if not timelines:  # all links are static
            return np.array([now])
        if any(one.stamps[-1] < self._latest for one in timelines):  # their clock was set back
            self._latest = -math.inf
        stamps = self._transforms.stamps_since(self._parent, self._child, self._latest)
        # A backlog would reach the track all at once, and look like a clock that jumps.
        return stamps if math.isfinite(self._latest) else stamps[-1:]
