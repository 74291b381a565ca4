"""H as a function of an agent's inputs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.options import option
from . import rotations
from .formula import Formula

#: What a formula can take of a pose, from its position (n, 3) and its rotation matrix (n, 3, 3).
POSE_PARTS: dict[str, Callable[[Array, Array], Array]] = {
    "x": lambda place, R: place[:, 0],
    "y": lambda place, R: place[:, 1],
    "z": lambda place, R: place[:, 2],
    "roll": lambda place, R: np.arctan2(R[:, 2, 1], R[:, 2, 2]),
    "pitch": lambda place, R: np.arctan2(-R[:, 2, 0], np.hypot(R[:, 0, 0], R[:, 1, 0])),
    "yaw": lambda place, R: np.arctan2(R[:, 1, 0], R[:, 0, 0]),
    "up.x": lambda place, R: R[:, 2, 0],
    "up.y": lambda place, R: R[:, 2, 1],
    "up.z": lambda place, R: R[:, 2, 2],
}
POSITION = ("x", "y", "z")


@dataclass(frozen=True)
class Input:
    """A number or a pose that formulas use. With no `topic` or `tf`, each sample carries it."""

    name: str
    is_pose: bool = False
    #: The parent frame and the child, or empty.
    tf: tuple[str, ...] = ()
    #: Pairs of a field and the text it must have.
    where: tuple[tuple[str, str], ...] = ()
    field: str = option("", "text", "A numeric field. With no `topic`, of the sensor's message.")
    topic: str = option("", "topic", "Another topic. With no `field`, the pose that it holds.")
    type: str = option("", "message_type", "That topic's type. Unset: found on the graph.")
    hold: bool = option(False, "flag", "That topic sends only changes, so its last value stands.")

    @property
    def size(self) -> int:
        return rotations.POSE_SIZE if self.is_pose else 1

    @property
    def is_carried(self) -> bool:
        return not (self.topic or self.tf)


@dataclass(frozen=True, eq=False)
class ChangingRows:
    """`inputs` (n, k) below always has the numbers of all inputs side by side, in their order."""

    #: (r, m), with 0 where there is a formula.
    constants: Array
    #: By row and unknown.
    formulas: Mapping[tuple[int, int], Formula]
    inputs: tuple[Input, ...]
    #: Whether someone waits for each sample's residual, so that samples must not be gathered.
    is_prompt: bool = False
    #: The keys `rows` and `inputs`, as the scenario has them.
    written: Mapping[str, Any] = field(default_factory=dict)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.constants.shape)

    @cached_property
    def varies(self) -> Array:
        """(r, m): where there is a formula."""
        varies = np.zeros(self.shape, dtype=bool)
        for place in self.formulas:
            varies[place] = True
        return varies

    @cached_property
    def involved(self) -> Array:
        """(m,): the unknowns that any of the rows has."""
        return (self.varies | (self.constants != 0)).any(axis=0)

    @cached_property
    def columns(self) -> dict[str, slice]:
        """By input, where its numbers are."""
        ends = accumulate(one.size for one in self.inputs)
        return {
            one.name: slice(end - one.size, end) for one, end in zip(self.inputs, ends, strict=True)
        }

    @cached_property
    def parts(self) -> dict[str, set[str]]:
        """By input, what the formulas take of it: keys of `POSE_PARTS`, or "" for a number."""
        parts: dict[str, set[str]] = {one.name: set() for one in self.inputs}
        for formula in self.formulas.values():
            for dotted in formula.names:
                name, _, part = dotted.partition(".")
                parts[name].add(part)
        return parts

    @cached_property
    def needed(self) -> Array:
        """(k,): the numbers that H depends on. An IMU's pose has no position, and may need none."""
        needed = []
        for one in self.inputs:
            if one.is_pose:
                needed += [axis in self.parts[one.name] for axis in POSITION] + [True] * 4
            else:
                needed.append(True)
        return np.array(needed)

    def all_carried(self) -> "ChangingRows":
        """For samples that were emulated or played, which carry every input."""
        inputs = tuple(Input(one.name, one.is_pose) for one in self.inputs)
        return replace(self, inputs=inputs, is_prompt=False)

    def at(self, inputs: Array) -> Array:
        """H (n, r, m). It is not finite where a formula has no value."""
        H = np.empty((len(inputs), *self.shape))
        H[:] = self.constants
        with np.errstate(all="ignore"):
            values = self._named(inputs)
            for (row, unknown), formula in self.formulas.items():
                H[:, row, unknown] = formula(values)
        return H

    def _named(self, inputs: Array) -> dict[str, Array]:
        values = {}
        for one in self.inputs:
            own = inputs[:, self.columns[one.name]]
            if not one.is_pose:
                values[one.name] = own[:, 0]
                continue
            turn = own[:, 3:]
            R = rotations.matrices(turn) / (turn * turn).sum(axis=1)[:, None, None]
            for part in self.parts[one.name]:
                values[f"{one.name}.{part}"] = POSE_PARTS[part](own, R)
        return values
