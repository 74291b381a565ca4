"""What every model of a measurement offers."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..core.arrays import Array
from ..core.options import option

#: x, y, z and yaw.
Pose = tuple[float, float, float, float]
Triple = tuple[float, float, float]


class Model(ABC):
    """For r sensors of one kind, `places` and `constants` are (r, 3), and `levels` (r,).

    With two unknowns, y lies in the plane z = 0.
    """

    #: Its name under `measures`, and what may follow that name, in words.
    key: ClassVar[str] = ""
    forms: ClassVar[str] = ""
    #: An angle wraps at a whole turn, and counts from the sensor's own yaw.
    is_angle: ClassVar[bool] = False
    #: Whether the sensor may take its pose from a topic.
    may_move: ClassVar[bool] = True

    @abstractmethod
    def predict(self, y: Array, places: Array, constants: Array) -> tuple[Array, Array]:
        """The levels (..., r) that each `y` (..., 1, 3) gives, and their Jacobian (..., r, 3)."""

    def read(self, points: list[tuple[float, ...]], dimension: int) -> tuple[Pose, Triple] | None:
        """The pose and the constants in a scenario's lists of numbers; None if they do not suit."""
        return None

    def linearised(self, levels: Array, places: Array, constants: Array) -> tuple[Array, Array]:
        """For a first guess: A (r, 4) and b (r,), with A [x, y, z, |y|^2] = b. Zeros if none."""
        return np.zeros((len(levels), 4)), np.zeros(len(levels))

    def starts(self, level: float, place: Array, reach: float) -> Sequence[Array]:
        """Points (3,) from which to look for another minimum, about `reach` away."""
        return ()

    def anchors(self, place: Triple, constants: Triple) -> Sequence[Sequence[float]]:
        """Where to draw the sensor."""
        return [place]


@dataclass(frozen=True)
class Measure:
    model: Model
    #: As the scenario has it.
    written: Any
    #: Of a sensor that stands still. For one that moves, its mount on the robot.
    pose: Pose = (0.0, 0.0, 0.0, 0.0)
    constants: Triple = (0.0, 0.0, 0.0)
    #: The frame of y and the robot's, if its pose is from tf. An emulated one is still on `topic`.
    tf: tuple[str, ...] = ()
    topic: str = option("", "topic", "Where the robot's pose is published.")
    hold: bool = option(False, "flag", "The last pose stands until the next, as AMCL's does.")
