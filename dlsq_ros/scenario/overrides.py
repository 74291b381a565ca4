"""Puts the solver or rejector asked for on the command line into a scenario's document."""

from dataclasses import replace

from dlsq_ros.estimation.rejection import REJECTORS
from dlsq_ros.estimation.solvers import SOLVERS

from . import blocks
from .document import Item
from .entry import Entry


def with_methods(root: Entry, solver: str | None, rejection: str | None) -> Item:
    """A block that already has the wanted method keeps its options."""

    def switched(owner: Entry, key: str, method: str | None, always: bool) -> Item:
        methods = SOLVERS if key == "solver" else REJECTORS
        if not method or not (always or owner[key]):
            return owner.item
        Entry(Item(method), f"the {key} asked for").choice(methods, "a method")
        if blocks.method_name(owner[key], methods) == method:
            return owner.item
        return _with_child(owner, key, Item(method, owner[key].item.line))

    root = Entry(switched(root, "solver", solver, True), root.source)
    root = Entry(switched(root, "rejection", rejection, True), root.source)
    if not (rejection and root["agents"]):
        return root.item
    agents = root["agents"]
    changed = {
        name: switched(agents[name], "rejection", rejection, False) for name in agents.names()
    }
    return _with_child(root, "agents", replace(agents.item, value=changed))


def _with_child(owner: Entry, key: str, child: Item) -> Item:
    children = {name: owner[name].item for name in owner.names()}
    return replace(owner.item, value={**children, key: child})
