"""The launch files' arguments. Needs no ROS."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from dlsq_ros.scenario.document import Item
from dlsq_ros.scenario.entry import Entry

from .plan import Request, split_names

ARGUMENTS = {
    "solver": "Use this solver instead of the scenario's.",
    "rejection": "Use this rejection method instead of the scenario's.",
    "agents": "Start only these, separated by commas: this machine's share.",
    "processes": "Pack the agents into this many processes.",
    "record": "Write a rosbag2 into this new folder; true picks a name, and false records nothing.",
    "replay": "Play this bag's sensors into the agents, on its own clock.",
    "items": "Add a line for each item weighed to this CSV file.",
    "namespace": "Put every node in this namespace.",
    "use_sim_time": "Follow /clock.",
    "emulate": "Use the emulators even of agents that have a real sensor.",
    "state_dir": "Keep tares in this folder, instead of under $ROS_HOME.",
    "monitor": "False starts no monitor.",
    "respawn": "True starts a node's process again when it dies.",
}


@dataclass(frozen=True)
class LaunchRequest:
    solver: str | None
    rejection: str | None
    respawn: bool
    #: Its namespace is absolute, or empty.
    request: Request


def read_arguments(given: Mapping[str, str], pushed: str) -> LaunchRequest:
    """`pushed` is the namespace that a parent launch file has put us in."""
    texts = {name: given.get(name) or None for name in ARGUMENTS}
    entry = Entry(Item({name: Item(text) for name, text in texts.items()}), "launch arguments")

    request = Request(
        agents=split_names(texts["agents"] or ""),
        processes=entry["processes"].count() if entry["processes"] else None,
        record=_bag_folder(texts["record"] or "false"),
        replay=Path(texts["replay"]) if texts["replay"] else None,
        items=Path(texts["items"]) if texts["items"] else None,
        namespace=_namespace(pushed, texts["namespace"] or ""),
        use_sim_time=entry["use_sim_time"].flag(False),
        emulate=entry["emulate"].flag(False),
        state_dir=Path(texts["state_dir"]) if texts["state_dir"] else None,
        monitor=entry["monitor"].flag(True),
    )
    return LaunchRequest(texts["solver"], texts["rejection"], entry["respawn"].flag(False), request)


def _bag_folder(text: str) -> Path | None:
    """Parent launch files often have a `record` of their own, which is true or false."""
    if text.lower() in ("false", "no", "off", "0"):
        return None
    if text.lower() in ("true", "yes", "on", "1"):
        return Path(time.strftime("dlsq_%Y_%m_%d-%H_%M_%S"))
    return Path(text)


def _namespace(pushed: str, own: str) -> str:
    """A parent that pushes its argument `namespace` has passed it on to us too. It counts once."""
    base = pushed.strip("/")
    if own.startswith("/") and not f"/{base}".endswith(own.rstrip("/")):
        base = ""
    parts = [base] if f"/{base}".endswith(f"/{own.strip('/')}") else [base, own.strip("/")]
    return "".join(f"/{part}" for part in parts if part)
