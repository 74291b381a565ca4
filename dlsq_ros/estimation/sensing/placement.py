"""Where a range or a bearing was taken from, in which frame, and how well that is known."""

import math

import numpy as np

from ..core import wire
from ..core.arrays import Array
from ..core.reading import FRAME_DOUBLES
from ..models import MODELS, Measure
from ..models.geometry import Geometry
from .calibration import Unwrapper
from .poses import PoseTrack


class Placement:
    """`frame` is the scenario's, or empty. `track` is None for a sensor that stands still."""

    def __init__(self, measure: Measure, track: PoseTrack | None, frame: str) -> None:
        self.measure = measure
        self.track = track
        self._frame = frame
        self._unwrapper = Unwrapper(math.tau)
        #: x, y, z and their rates.
        self.place = (*measure.pose[:3], 0.0, 0.0, 0.0)

    def in_the_world(self, value: float, stamp: float, clock_offset: float) -> float:
        """A sample as its model predicts it. This also moves `place` to the sample's time."""
        pose = self.measure.pose
        if self.track:
            pose, velocity = self.track.at(stamp, clock_offset, pose)
            self.place = (*pose[:3], *velocity)  # type: ignore[assignment]
        return self._unwrapper.unwrap(value + pose[3]) if self.measure.model.is_angle else value

    def numbers(self) -> tuple[float, ...]:
        """For `Factor.places`, without the model."""
        frame = (self.track and self.track.frame.lstrip("/")) or self._frame
        # Each robot's odom frame starts where that robot did (REP 105), whatever it is called.
        if self.track and frame == "odom" != self._frame:
            frame = f"odom of {self.track.topic}"
        return *self.place, *self.measure.constants, *wire.pack_name(frame, FRAME_DOUBLES)

    def residual(self, level: float, y: Array) -> tuple[float, Array]:
        """The level less what `y` gives, and its Jacobian (3,)."""
        kinds = (MODELS.index(self.measure.model),)
        geometry = Geometry(kinds, np.array([self.place[:3]]), np.array([self.measure.constants]))
        residuals, J = geometry.residuals(np.array([level]), y)
        return float(residuals[0]), J[0]

    def pose_variance(self, y: "Array | None") -> float:
        """What the robot's uncertain pose adds to the level's variance, for a target near `y`."""
        position, yaw = self.track.variances if self.track else (0.0, 0.0)
        if not (position or yaw):
            return 0.0
        J = np.ones(1) if y is None else self.residual(0.0, y)[1]
        lever = math.hypot(*self.measure.pose[:2])
        return float(J @ J) * (position + lever**2 * yaw) + self.measure.model.is_angle * yaw
