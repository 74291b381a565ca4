"""What the estimate takes, and what it gives."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ..core.arrays import EMPTY, Array
from ..core.factor import Factor
from ..core.health import Alarm
from .covariance import Terms


class Evidence(NamedTuple):
    """All that a transport has gathered."""

    factor: Factor
    #: Whether some agent or sensor is silent.
    lacks_rows: bool = False
    #: Packed records of how all rows once fitted, as other agents have them.
    memories: Sequence[Array] = ()
    #: Whether the rows that fit worst are sure to have been kept out of any merging.
    has_suspects: bool = True


class Probe(NamedTuple):
    """The fit of all trusted rows, against which anyone can rank their own."""

    y: Array
    #: P = (H'H)^-1, (m, m).
    unit_covariance: Array


@dataclass(slots=True, eq=False)
class Estimate:
    """It is not changed once it has been handed on, as it may be handed on again."""

    #: (m,). It has no meaning unless `is_determined`.
    y: Array
    is_determined: bool = True
    #: Per second, under `motion`.
    rate: "Array | None" = None
    #: Empty if there is no error bar.
    terms: Terms = field(default_factory=dict)
    #: Gives an (m, m) covariance with the right correlations. Few ticks ask for it.
    correlated: Callable[[], Array] = EMPTY.copy
    alarms: Sequence[Alarm] = ()
    #: How many rows have a level, and how many of those were used.
    live_rows: int = 0
    used_rows: int = 0
    #: The variances that `sigma` alone gives, which no filtering can lower; empty without it.
    sigma_floor: Sequence[float] = ()
    #: Under `motion`: the oldest level's age, and the fastest growth of an error with age.
    age: float = 0.0
    growth: float = 0.0
    #: The `source_id` of each row that was found wrong and left out.
    excluded: tuple[float, ...] = ()
    #: Only while some row may be wrong.
    probe: Probe | None = None
    #: Packed: how all rows fitted when they were last heard. Empty if they never were.
    memory: Array = field(default_factory=lambda: EMPTY)
