"""What every solver offers. No other package needs to know which one it has."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

from ..core.arrays import Array
from ..core.factor import Factor
from ..core.health import Alarm
from ..core.options import option
from ..estimate.result import Estimate, Evidence
from ..role import Role
from ..samples import limits
from ..samples.block import Block
from ..samples.solving import Gathered

if TYPE_CHECKING:  # it loads scipy, which an agent has no use for
    from ..core.graph import Digraph


class Solver(ABC):
    """Moves factors to where they are estimated, and the estimate to everyone.

    Each tick calls `gather`, `spread`, perhaps `fold`, and then `payload`.
    """

    #: Equal among agents that can work together.
    fingerprint: float
    #: After `spread`: what is wrong with the solver, or elsewhere in the network.
    alarms: list[Alarm]

    @abstractmethod
    def hear(self, now: float, sender: str, payload: Array, clock_offset: float) -> bool:
        """Take a neighbour's newest payload, all finite; False if it is too early.

        The neighbour's clock is `clock_offset` behind this agent's.
        """

    @abstractmethod
    def gather(
        self, now: float, own: Factor, heard: list[str], own_alarms: list[Alarm]
    ) -> Evidence | None:
        """The factors of the whole network, if it is for this agent to estimate y from them.

        `heard` names the neighbours that are not silent, and `own_alarms` must reach every agent.
        """

    @abstractmethod
    def spread(self, now: float, estimate: Estimate | None) -> Estimate | None:
        """Takes what came of the evidence, if there was any. Returns this agent's estimate."""

    def fold(self, own: Mapping[float, Block]) -> Gathered | None:
        """Carries samples that are too many to flood. Returns them all, where they meet."""
        return None

    @abstractmethod
    def payload(self, now: float) -> list[Array]:
        """This tick's, in contiguous parts."""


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
    #: Up to so many rows, their samples go to every agent. 0 if it has no use for samples.
    most_flooded: ClassVar[int] = 0
    #: The dataclass of options that `design` gives every agent as the parameters `tuning.*`.
    tuning_kind: ClassVar[type | None] = None

    @property
    def excludes_misfits(self) -> bool:
        return False

    @abstractmethod
    def build(self, role: Role, incarnation: float) -> Solver:
        """A solver with no memory."""

    @abstractmethod
    def design(self, roles: Sequence[Role], graph: "Digraph") -> Design: ...

    @abstractmethod
    def message_doubles(self, roles: Sequence[Role]) -> int:
        """About how long a healthy network's payload is."""

    @abstractmethod
    def memory_doubles(self, roles: Sequence[Role]) -> int:
        """About how many numbers each agent holds."""

    def objection(self, roles: Sequence[Role], graph: "Digraph") -> str:
        """Why it cannot run on this network; empty if it can. Quick, unlike `design`."""
        return ""

    def why_no_samples(self, roles: Sequence[Role]) -> str:
        """Why it cannot solve the raw samples before filtering them here; empty if it can."""
        return limits.why_not(roles)

    def tuning_fault(self, role: Role) -> str:
        """What is wrong with a `tuning` that was read from parameters; empty if nothing."""
        return ""


@dataclass(frozen=True)
class ExactOptions(SolverOptions):
    """Of the solvers that have the whole problem in one place, and so can see a misfit."""

    exclude_misfits: bool = option(
        False, "flag", "Leave out a row that the others single out as wrong."
    )

    @property
    def excludes_misfits(self) -> bool:
        return self.exclude_misfits
