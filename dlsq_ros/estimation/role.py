"""An agent's part in the problem: all that its solver needs to know."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .core.arrays import Array
from .core.errors import InputError
from .core.options import option
from .inputs.rows import ChangingRows
from .models import Measure
from .rejection.interface import RejectionOptions, Rejector
from .rejection.spectral import SpectralOptions

FASTEST_RATE = 100_000


@dataclass(frozen=True)
class Timing:
    rate: float = option(100.0, "positive", "How often a second each agent solves and publishes.")
    timeout: float = option(
        0.0,
        "positive",
        "Seconds of silence after which a neighbour or a sensor is left out. "
        "Unset: 1 s or 10 ticks, whichever is longer.",
    )

    def __post_init__(self) -> None:
        if not 1e-6 <= self.rate <= FASTEST_RATE:
            raise InputError(f"rate must be between 1e-6 and {FASTEST_RATE}, not {self.rate:g}")
        if not self.timeout:
            object.__setattr__(self, "timeout", max(1.0, 10 / self.rate))
        if self.timeout * self.rate < 2:
            raise InputError(f"timeout must last at least two ticks, {2 / self.rate:g} s")


@dataclass(frozen=True)
class Motion:
    hz: float | None = option(None, "positive", "y moves no faster than this, in Hz.")
    omega: float | None = option(None, "positive", "Instead of `hz`, in rad/s.")

    def __post_init__(self) -> None:
        if (self.hz is None) == (self.omega is None):
            raise InputError("give either omega (rad/s) or hz")

    def radians_per_second(self) -> float:
        return self.omega or math.tau * (self.hz or 0.0)


@dataclass(frozen=True, eq=False, kw_only=True)
class Role:
    name: str
    #: H_i, (r, m). r may be 0. All zeros where there are `measures`, or the rows are `changing`.
    rows: Array
    #: One per row, or empty for unweighted rows.
    sigma: tuple[float, ...] = ()
    #: In-neighbours and their weights.
    listens_to: dict[str, float] = field(default_factory=dict)
    #: One name per unknown, or empty.
    unknowns: tuple[str, ...] = ()
    timing: Timing = field(default_factory=Timing)
    rejection: RejectionOptions = field(default_factory=SpectralOptions)
    #: Weight each row by its measured standard error.
    auto_sigma: bool = False
    #: One per row, or empty for linear rows.
    measures: tuple[Measure, ...] = ()
    #: H_i(t), if the rows have formulas.
    changing: ChangingRows | None = None
    #: The names of the unknowns that never step.
    steady: tuple[str, ...] = ()
    memory: float | None = option(
        None, "positive", "Seconds after which the past of changing rows fades. Unset: it does not."
    )
    #: How fast y can move, in rad/s; 0 if it stands still.
    motion: float = 0.0
    frame: str = option("", "frame", "The frame of y, of fixed anchors and of every pose.")
    #: By unknown, the least and the greatest that it can be.
    bounds: dict[str, tuple[float, float]] = field(default_factory=dict)
    #: Whether rows may disagree, as in a regression. Their least-squares solution is the truth.
    expect_misfit: bool = False
    #: Whether all agents and sensors are meant to follow one clock, as under simulated time.
    shares_clock: bool = False
    #: What the solver's own design step worked out from the whole network.
    tuning: Any = field(default=None, repr=False)

    def new_rejector(self) -> Rejector:
        return self.rejection.build_moving(self.motion) if self.motion else self.rejection.build()

    @cached_property
    def dimension(self) -> int:
        return int(self.rows.shape[1])

    @cached_property
    def names(self) -> tuple[str, ...]:
        """Of the unknowns, whether they were given or not."""
        return unknown_names(self.unknowns, self.dimension)

    @property
    def is_weighted(self) -> bool:
        return bool(self.sigma or self.auto_sigma or self.changing)

    @cached_property
    def row_weights(self) -> Array:
        """As far as they are known in advance."""
        return 1 / np.array(self.sigma) if self.sigma else np.ones(len(self.rows))

    @cached_property
    def weighted_rows(self) -> Array:
        return self.row_weights[:, None] * self.rows


def unknown_names(given: tuple[str, ...], dimension: int) -> tuple[str, ...]:
    return given or tuple(f"y{index + 1}" for index in range(dimension))
