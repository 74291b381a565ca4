"""Where a run stands."""

import json
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ..core.agent import AgentReport
from ..core.channel import ChannelReport
from ..core.least_squares import relative_error
from ..core.rejection.interface import Tone


@dataclass(frozen=True)
class Outcome:
    """Every agent's report, and the true solution y* where the scenario tells it."""

    unknowns: tuple[str, ...]
    reference: tuple[float, ...] | None
    agents: dict[str, AgentReport]
    #: What the user should know about the scenario or its input.
    warnings: tuple[str, ...] = ()

    @property
    def error(self) -> float | None:
        """max |x_i - y*| / |y*| over the agents with an estimate; None if y* is unknown."""
        errors = (self.error_of(name) for name in self.agents)
        return max((error for error in errors if error is not None), default=None)

    def error_of(self, agent: str) -> float | None:
        """|x - y*| / |y*| of one agent; None if either is unknown."""
        estimate = self.agents[agent].estimate
        if estimate is None or self.reference is None or len(estimate) != len(self.reference):
            return None
        return float(relative_error(np.array(estimate), np.array(self.reference)))


def to_json(outcome: Outcome) -> str:
    return json.dumps({**asdict(outcome), "error": outcome.error})


def from_json(text: str) -> Outcome:
    fields = json.loads(text)
    agents = {name: _report(report) for name, report in fields["agents"].items()}
    return Outcome(fields["unknowns"], fields["reference"], agents)


def _report(fields: dict[str, Any]) -> AgentReport:
    channels = tuple(
        ChannelReport(**{**channel, "tones": tuple(Tone(**tone) for tone in channel["tones"])})
        for channel in fields["channels"]
    )
    return AgentReport(**{**fields, "channels": channels})
