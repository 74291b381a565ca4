"""What every solver offers. No other package needs to know which one it has."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

from ..core.arrays import Array
from ..core.health import Alarm
from ..core.options import option
from ..core.reading import Reading
from .role import Role

if TYPE_CHECKING:  # it loads scipy, which an agent has no use for
    from ..core.graph import Digraph

#: Studentised residual past which a sensor is named. Noise alone does it once in 1.7 million.
MISFIT_SIGMAS = 5.0
#: A row that was left out is taken back once it fits this well.
RECOVERED_SIGMAS = 4.0
#: Arrays, and then plain numbers.
Parts = tuple[Sequence[Array], Sequence[float]]


class MalformedShare(Exception):
    """A neighbour's share does not have this solver's layout."""


class ForeignShare(Exception):
    """A neighbour's share belongs to another problem."""


class Solver(ABC):
    #: Equal among agents that can work together.
    fingerprint: float
    #: After a step: what is wrong with the solver, or elsewhere in the network.
    alarms: list[Alarm]
    #: After a step: whether `covariance` holds, unless an alarm voids it.
    vouches = False
    #: Whether it has a use for `Reading.recent`.
    wants_samples = False
    #: Set by the agent: how many times their `sigma` the rows may misfit by, at this y.
    tolerance = 1.0

    @abstractmethod
    def hear(self, now: float, sender: str, estimate: Array, numbers: Array) -> bool:
        """Take a neighbour's newest estimate and share, all finite; False if it is too early."""

    @abstractmethod
    def step(
        self, now: float, readings: list[Reading | None], heard: list[str], own_alarms: list[Alarm]
    ) -> Parts:
        """Advance one tick, and return what joins into the estimate and then the share.

        `readings` has None for a row that is left out, `heard` names the neighbours that are not
        silent, and `own_alarms` must reach every agent.
        """

    @abstractmethod
    def estimate(self) -> "Array | None":
        """Of y, (m,), in the user's units."""

    @abstractmethod
    def covariance(self) -> Array:
        """Of the estimate, (m, m): the levels' noise, and the solver's remaining error."""

    def rate(self) -> "Array | None":
        """Of y, (m,), per second."""
        return None


def abilities_needed(role: Role) -> set[str]:
    """What it asks that not every solver can do, as a user would write it."""
    asked = {"measures": bool(role.measures), "sigma: auto": role.auto_sigma}
    return {ability for ability, is_asked in asked.items() if is_asked}


@dataclass(frozen=True)
class Design:
    """What a solver works out from the whole network, before any agent starts."""

    #: Lines for `dlsq check`, by their labels.
    facts: dict[str, str]
    #: Ticks from steady levels to an error of 1e-6 on a perfect network; None for never.
    ticks: int | None
    #: For `Role.tuning`, and by agent in place of `Role.listens_to`.
    tuning: Any = None
    listens_to: dict[str, dict[str, float]] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    #: How many times each agent's rows will count, if not once.
    influence: "Array | None" = None


@dataclass(frozen=True)
class SolverOptions(ABC):
    """`roles` are always those of the whole network, in the order of `graph`."""

    method: ClassVar[str]
    abilities: ClassVar[frozenset[str]] = frozenset()
    #: Whether it reaches the solution in a finite number of rounds.
    is_exact: ClassVar[bool]
    #: The dataclass of options that `design` gives every agent as the parameters `tuning.*`.
    tuning_kind: ClassVar[type | None] = None

    @abstractmethod
    def build(self, role: Role, incarnation: float) -> Solver:
        """A solver with no memory."""

    @abstractmethod
    def design(self, roles: Sequence[Role], graph: "Digraph") -> Design: ...

    @abstractmethod
    def message_doubles(self, roles: Sequence[Role]) -> int:
        """About how long a healthy network's share is."""

    @abstractmethod
    def memory_doubles(self, roles: Sequence[Role]) -> int:
        """About how many numbers each agent holds."""

    def objection(self, roles: Sequence[Role], graph: "Digraph") -> str:
        """Why it cannot run on this network; empty if it can. Quick, unlike `design`."""
        return ""

    def tuning_fault(self, role: Role) -> str:
        """What is wrong with a `tuning` that was read from parameters; empty if nothing."""
        return ""


@dataclass(frozen=True)
class ExactOptions(SolverOptions):
    """Of the solvers that have the whole problem in one place, and so can see a misfit."""

    is_exact = True

    exclude_misfits: bool = option(
        False, "flag", "Leave out a row that the others single out as wrong. Needs sigma."
    )

    def objection(self, roles: Sequence[Role], graph: "Digraph") -> str:
        bare = [role.name for role in roles if len(role.rows) and not role.is_weighted]
        if self.exclude_misfits and bare:
            return f"exclude_misfits needs 'sigma' on every row, and {bare[0]} has none"
        return ""
