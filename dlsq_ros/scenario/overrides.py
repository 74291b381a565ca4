"""Puts the solver or rejector asked for on the command line into a scenario's document."""

from dataclasses import replace

from dlsq_ros.estimation.agent.methods import REJECTORS

from . import blocks
from .document import Item
from .entry import Entry
from .solver_choice import PAPERS, SOLVER_NAMES, solver_name


def _rules_out_items(solver: str | None, rejection: str | None) -> bool:
    """Whether a method that was asked for cannot weigh items."""
    rejector = REJECTORS.get(rejection or "")
    return solver == PAPERS or bool(rejector and not rejector.filters_solutions)


def with_methods(root: Entry, solver: str | None, rejection: str | None) -> Item:
    """A block that already has the wanted method keeps its options.

    Another method is asked for to compare it, so `items` gives way to one that cannot weigh them.
    """

    def switched(owner: Entry, key: str, method: str | None, always: bool) -> Item:
        methods = SOLVER_NAMES if key == "solver" else REJECTORS
        name_in = solver_name if key == "solver" else blocks.rejection_name
        if not method or not (always or owner[key]):
            return owner.item
        Entry(Item(method), f"the {key} asked for").choice(methods, "a method")
        if name_in(owner[key]) == method:
            return owner.item
        return owner.with_key(key, Item(method, owner[key].item.line)).item

    root = Entry(switched(root, "solver", solver, True), root.source)
    root = Entry(switched(root, "rejection", rejection, True), root.source)
    if root["items"] and _rules_out_items(solver, rejection):
        root = root.only(set(root.names()) - {"items"})
    if not (rejection and root["agents"]):
        return root.item
    agents = root["agents"]
    changed = {
        name: switched(agents[name], "rejection", rejection, False) for name in agents.names()
    }
    return root.with_key("agents", replace(agents.item, value=changed)).item
