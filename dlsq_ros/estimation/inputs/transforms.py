"""A tree of frames over time, by the rules of tf2. It needs no ROS, so bags can use it too."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.arrays import LARGEST, Array
from ..core.text import listed
from . import rotations
from .timeline import Brackets, Timeline

#: tf2 refuses a quaternion whose squared length is this far from 1.
_MOST_DENORMALISED = 0.01
#: A link's value is its pose, and then the number of its parent.
_PARENT = rotations.POSE_SIZE


class _Link(NamedTuple):
    """From a frame to its parent."""

    child: str
    brackets: Brackets


class _Reparented(Exception):
    """A frame does not have the same parent at all the stamps asked for."""


class TransformBuffer:
    def __init__(self) -> None:
        #: By child frame.
        self._static: dict[str, Sequence[float]] = {}
        self._moving: dict[str, Timeline] = {}
        #: Every frame that is a parent, and its place in that list.
        self._parents: list[str] = []
        self._numbers: dict[str, int] = {}

    def add(
        self, parent: str, child: str, stamp: float, pose: Sequence[float], is_static: bool = False
    ) -> None:
        """`pose` is the child's in the parent. What tf2 refuses is passed over."""
        parent, child = parent.removeprefix("/"), child.removeprefix("/")
        x, y, z, qx, qy, qz, qw = pose
        square = qx * qx + qy * qy + qz * qz + qw * qw
        is_sound = abs(square - 1) < _MOST_DENORMALISED and abs(x) + abs(y) + abs(z) < LARGEST
        if not (is_sound and parent and child and parent != child):
            return
        if parent not in self._numbers:
            self._numbers[parent] = len(self._parents)
            self._parents.append(parent)
        norm = math.sqrt(square)
        value = x, y, z, qx / norm, qy / norm, qz / norm, qw / norm, self._numbers[parent]
        if is_static:
            self._static[child] = value
            return
        if child not in self._moving:
            self._moving[child] = Timeline(len(value))
        self._moving[child].add(stamp, value)

    def clear(self) -> None:
        """For when time has gone back. Static transforms are sent only once, and so they stay."""
        self._moving = {}

    def lookup(self, parent: str, child: str, stamps: Array) -> Array:
        """(n, 7): the pose of `child` in `parent` at rising `stamps`. NaN where it is not known."""
        try:
            path = self._path(parent, child, stamps)
        except _Reparented:
            halves = np.array_split(stamps, 2)
            return np.vstack([self.lookup(parent, child, half) for half in halves])
        if path is None:
            return np.full((len(stamps), rotations.POSE_SIZE), math.nan)
        from_parent, from_child = path
        pose = _joined(from_child, len(stamps))
        if from_parent:
            pose = rotations.compose(rotations.invert(_joined(from_parent, len(stamps))), pose)
        return pose

    def timelines(self, parent: str, child: str) -> list[Timeline] | None:
        """Of the moving links between two frames, as they are now. None if nothing joins them."""
        if (path := self._path(parent, child, np.array([LARGEST]))) is None:
            return None
        children = [link.child for side in path for link in side]
        return [self._moving[one] for one in children if one not in self._static]

    def stamps_since(self, parent: str, child: str, after: float) -> Array:
        """Those of the most often sent link between two frames, as far as all links reach."""
        timelines = self.timelines(parent, child) or []
        newest = min((one.stamps[-1] for one in timelines), default=after)
        spans = [
            one.stamps[bisect_right(one.stamps, after) : bisect_right(one.stamps, newest)]
            for one in timelines
        ]
        return np.array(max(spans, key=len, default=[]))

    def why_unknown(self, parent: str, child: str, stamp: float) -> str:
        """Words for a failed lookup."""
        known = sorted({*self._parents, *self._static, *self._moving})
        if not known:
            return "nothing has come on /tf or /tf_static"
        for frame in (parent, child):
            if frame not in known:
                return f"tf has no frame {frame!r}, only {listed(known)}"
        if (path := self._path(parent, child, np.array([stamp]))) is None:
            return f"tf does not connect {parent!r} and {child!r}"
        for link in (*path[0], *path[1]):
            if math.isnan(link.brackets.share[0, 0]):
                newest = self._moving[link.child].stamps[-1]
                return f"tf's transform to {link.child!r} {how_stale(newest, stamp)}"
        return "tf came too late"

    def _path(
        self, parent: str, child: str, stamps: Array
    ) -> tuple[list[_Link], list[_Link]] | None:
        """The links from each frame up to their nearest common ancestor; None if they have none."""
        child_frames, child_links = self._ascend(child, stamps, until=[parent])
        parent_frames, parent_links = self._ascend(parent, stamps, until=child_frames)
        if parent_frames[-1] not in child_frames:
            return None
        return parent_links, child_links[: child_frames.index(parent_frames[-1])]

    def _ascend(self, frame: str, stamps: Array, until: list[str]) -> tuple[list[str], list[_Link]]:
        """The frames from this one up to the root or to one of `until`, and the links between."""
        frames = [frame]
        links = []
        while frame not in until and (brackets := self._brackets(frame, stamps)):
            links.append(_Link(frame, brackets))
            frame = self._parents[int(brackets.earlier[0, _PARENT])]
            if frame in frames:  # a loop
                break
            frames.append(frame)
        return frames, links

    def _brackets(self, child: str, stamps: Array) -> Brackets | None:
        if child in self._static:
            values = np.full((len(stamps), _PARENT + 1), self._static[child])
            return Brackets(values, values, np.zeros((len(stamps), 1)))
        if child not in self._moving or not self._moving[child].stamps:
            return None
        earlier, later, share = self._moving[child].brackets(stamps)
        parents = earlier[:, _PARENT:]
        if (parents != parents[0]).any():
            raise _Reparented
        # Across a change of parent, the older transform stands.
        return Brackets(earlier, np.where(later[:, _PARENT:] == parents, later, earlier), share)


def how_stale(newest: float, stamp: float) -> str:
    """Why values up to the stamp `newest` say nothing of a sample's `stamp`."""
    if newest < stamp:
        return f"is stamped {stamp - newest:.2g} s before the sample: it is late, or has stopped"
    return f"has no value near the sample's stamp, and its newest is {newest - stamp:.2g} s after"


def _joined(links: list[_Link], count: int) -> Array:
    """(count, 7): the pose of the first link's child in the last one's parent."""
    if not links:
        return np.tile(rotations.IDENTITY, (count, 1))
    earlier, later, share = map(np.array, zip(*(link.brackets for link in links), strict=True))
    pose, *outer_poses = rotations.between(earlier[..., :_PARENT], later[..., :_PARENT], share)
    for outer in outer_poses:
        pose = rotations.compose(outer, pose)
    return pose
