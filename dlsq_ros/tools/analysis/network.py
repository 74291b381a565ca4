"""Finds a network's agents in a bag, by their topics."""

from dlsq_ros.estimation.core.errors import InputError
from dlsq_ros.formats.bag_reader import Bag
from dlsq_ros.ros.status import topics


def find_network(bag: Bag, wanted: str | None) -> tuple[str, list[str]]:
    """Its namespace and its agents. `wanted` is a namespace, or None if there is only one."""
    networks: dict[str, list[str]] = {}
    for name, topic in bag.topics.items():
        *folders, kind = name.strip("/").split("/")
        if folders and kind == topics.ESTIMATE and topic.type == topics.ARRAY_TYPE and topic.count:
            networks.setdefault("/" + "/".join(folders[:-1]), []).append(folders[-1])
    if not networks:
        raise bag.complaint(
            "not a recording of a run: it has no <agent>/estimate topic. "
            "For a bag of sensors, begin with `dlsq init`"
        )
    chosen = next(iter(networks)) if wanted is None else "/" + wanted.strip("/")
    if chosen not in networks or (wanted is None and len(networks) > 1):
        raise InputError(f"{bag.path}: pick a network with --namespace: {', '.join(networks)}")
    return chosen, sorted(networks[chosen], key=lambda name: (len(name), name))
