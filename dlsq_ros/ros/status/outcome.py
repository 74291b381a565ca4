"""Where a run stands."""

import json
from dataclasses import asdict, dataclass, field

import numpy as np

from dlsq_ros.estimation.agent.report import AgentReport
from dlsq_ros.estimation.core.arrays import Array
from dlsq_ros.estimation.core.least_squares import relative_error
from dlsq_ros.estimation.items.item import Item

from . import topics
from .items import item_from


@dataclass(frozen=True, eq=False)
class Trace:
    """Every tick of a simulation: T ticks, N agents and m unknowns."""

    #: (T,), in seconds.
    time: Array
    agents: tuple[str, ...]
    #: (T, N), of "ok", "warn", "error" and "stopped".
    status: Array
    #: (T, N, m), with NaN where the agent has none.
    estimate: Array
    std_error: Array


@dataclass(frozen=True)
class Outcome:
    """Every agent's report, and the true solution y* where the scenario tells it."""

    unknowns: tuple[str, ...]
    reference: tuple[float, ...] | None
    agents: dict[str, AgentReport]
    #: What the user should know about the scenario or its input.
    warnings: tuple[str, ...] = ()
    #: Only from `simulate(trace=True)`.
    trace: Trace | None = field(default=None, repr=False, compare=False)
    #: Where y* moves and the reports differ in age: y* at the time of each agent's.
    references: dict[str, tuple[float, ...]] = field(default_factory=dict, repr=False)
    #: Under `items`, one for each item that has left.
    items: tuple[Item, ...] = field(default=(), repr=False)

    @property
    def error(self) -> float | None:
        """max |x_i - y*| / |y*| over the agents with an estimate; None if y* is unknown."""
        errors = (self.error_of(name) for name in self.agents)
        return max((error for error in errors if error is not None), default=None)

    def error_of(self, agent: str) -> float | None:
        """|x - y*| / |y*| of one agent; None if either is unknown."""
        estimate = self.agents[agent].estimate
        reference = self.references.get(agent, self.reference)
        if estimate is None or reference is None or len(estimate) != len(reference):
            return None
        return float(relative_error(np.array(estimate), np.array(reference)))


def to_json(outcome: Outcome) -> str:
    """For users."""
    agents = {name: asdict(report) for name, report in outcome.agents.items()}
    known = {"unknowns": outcome.unknowns, "reference": outcome.reference, "agents": agents}
    whole: dict[str, object] = {**known, "warnings": outcome.warnings, "error": outcome.error}
    if outcome.references:
        whole["references"] = outcome.references
    if outcome.items:
        whole["items"] = [asdict(item) for item in outcome.items]
    return json.dumps(whole)


def from_json(text: str) -> Outcome:
    """Each report goes through the decoder of the diagnostics, which hold the same."""
    whole = json.loads(text)
    agents = {}
    for name, fields in whole["agents"].items():
        values = {**fields, **topics.channel_columns(fields["channels"])}
        pairs = {key: json.dumps(value) for key, value in values.items()}
        agents[name] = topics.unpack_report(fields["status"], fields["message"], pairs)
    references = whole.get("references", {})
    items = tuple(map(item_from, whole.get("items", ())))
    unknowns = tuple(whole["unknowns"])
    return Outcome(unknowns, whole["reference"], agents, references=references, items=items)
