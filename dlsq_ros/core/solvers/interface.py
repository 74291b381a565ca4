"""What every solver offers."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from ..arrays import Array
from ..health import Alarm
from ..settings import AgentSettings


class MalformedShare(Exception):
    """A neighbour's share does not have this solver's layout."""


class ForeignShare(Exception):
    """A neighbour's share belongs to another problem."""


class Solver(ABC):
    #: Equal among agents that can work together.
    fingerprint: float
    #: After a step: what is wrong with the solver, or elsewhere in the network.
    alarms: list[Alarm]

    @abstractmethod
    def hear(self, now: float, sender: str, share: Array) -> bool:
        """Take a neighbour's newest finite share; False if it cannot be used yet."""

    @abstractmethod
    def step(
        self, now: float, levels: list[float | None], heard: list[str], own_alarms: list[Alarm]
    ) -> Sequence[Array]:
        """Advance one tick; return arrays that join into the estimate and then the share.

        `levels` has None for a silent row, `heard` names the neighbours that are not silent,
        and `own_alarms` must reach every agent.
        """

    @abstractmethod
    def estimate(self) -> "Array | None":
        """Of y, (m,), in the user's units."""

    def std_error(self) -> "Array | None":
        return None


@dataclass(frozen=True)
class SolverOptions(ABC):
    method: ClassVar[str]

    @abstractmethod
    def build(self, settings: AgentSettings, incarnation: float) -> Solver:
        """A solver with no memory."""
