"""Each agent's settings, with what only the whole network can tell."""

from dataclasses import dataclass, replace

from ..core.graph import Digraph
from ..core.settings import AgentSettings
from ..core.solvers.primal_dual import PrimalDualOptions
from ..core.solvers.primal_dual.design import Design, design
from .model import Scenario


@dataclass(frozen=True)
class Network:
    settings: dict[str, AgentSettings]
    #: None for a solver that needs none.
    design: Design | None
    #: The scenario's, and what the design foresees.
    warnings: tuple[str, ...]


def prepare(scenario: Scenario) -> Network:
    settings = {name: member.settings for name, member in scenario.members.items()}
    if not isinstance(scenario.solver, PrimalDualOptions):
        return Network(settings, None, scenario.warnings)
    graph = Digraph(scenario.adjacency())
    result = design(graph, scenario.weighted_rows(), scenario.solver, scenario.timing.rate)
    index = {name: at for at, name in enumerate(settings)}
    for name, own in settings.items():
        row = result.graph.adjacency[index[name]]
        weights = {neighbour: float(row[index[neighbour]]) for neighbour in own.listens_to}
        settings[name] = replace(own, listens_to=weights, tuning=result.tuning)
    warnings = list(scenario.warnings)
    cure = "use relay" if result.designed else "leave the gains out to have them designed"
    if not result.tuning.stable:
        warnings.append(f"the solver is unstable and will diverge on this network; {cure}")
    if not result.tuning.balanced:
        warnings.append(f"the graph is not balanced, so the answer will be biased; {cure}")
    return Network(settings, result, tuple(warnings))
