"""Notices that our own topics also come from elsewhere, as when a whole bag is played."""

from dlsq_ros.estimation.core.health import Alarm, Trouble

from ..status import topics
from .base import BaseNode

#: What ROS calls a node that discovery has not named yet, and how a bag's player begins.
_UNNAMED = "_NODE_NAME_UNKNOWN_"
_PLAYER = "rosbag2_player"


def has_player(node: BaseNode, topic: str) -> bool:
    return any(name.startswith(_PLAYER) for name in _publishers(node, topic))


class Impostors:
    def __init__(self, node: BaseNode, neighbours: list[str]) -> None:
        self._node = node
        self._neighbours = neighbours
        #: By neighbour, the last few incarnations that it was heard with.
        self._lives: dict[str, list[float]] = {name: [] for name in neighbours}
        self._replayed_neighbours: set[str] = set()
        self.alarms: list[Alarm] = []

    def is_replayed(self, neighbour: str, incarnation: float) -> bool:
        """Whether a message may be a recording. A new incarnation is checked before it is used."""
        if incarnation not in self._lives[neighbour]:
            self._lives[neighbour] = [*self._lives[neighbour][-3:], incarnation]
            self.look()
        return neighbour in self._replayed_neighbours

    def look(self) -> None:
        own = self._node.get_name()
        found = [(own, kind) for kind in (topics.ESTIMATE, topics.SOLUTION)]
        found += [(name, topics.ESTIMATE) for name in self._neighbours]
        found = [(name, kind) for name, kind in found if self._has_impostor(name, kind)]
        self._replayed_neighbours = {name for name, _ in found}
        self.alarms = [Alarm(Trouble.REPLAYED, topics.of_agent(*one)) for one in found]

    def _has_impostor(self, agent: str, kind: str) -> bool:
        """A bridge may publish for an agent, but not beside it."""
        names = _publishers(self._node, topics.of_agent(agent, kind)) - {_UNNAMED}
        is_beside = agent in names and len(names) > 1
        return is_beside or any(name.startswith(_PLAYER) for name in names)


def _publishers(node: BaseNode, topic: str) -> set[str]:
    return {
        one.node_name for one in node.get_publishers_info_by_topic(node.resolve_topic_name(topic))
    }
