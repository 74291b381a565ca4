"""Each agent's settings, with what only the whole network can tell."""

from dataclasses import dataclass, replace

from dlsq_ros.estimation.agent.settings import AgentSettings
from dlsq_ros.estimation.core.graph import Digraph
from dlsq_ros.estimation.solvers.interface import Design

from .model import Scenario


@dataclass(frozen=True)
class Network:
    settings: dict[str, AgentSettings]
    design: Design
    #: The scenario's, and what the design foresees.
    warnings: tuple[str, ...]


def prepare(scenario: Scenario) -> Network:
    roles = scenario.roles()
    design = scenario.solver.design(roles, Digraph(scenario.adjacency()))
    settings = {
        role.name: replace(
            role, listens_to=design.listens_to.get(role.name, role.listens_to), tuning=design.tuning
        )
        for role in roles
    }
    return Network(settings, design, scenario.warnings + design.warnings)
