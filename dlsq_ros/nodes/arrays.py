"""Float64MultiArray topics, with a short cut between nodes that share a process.

rclpy has no intra-process transport, and DDS costs more than an agent's whole step. Everything is
still published, so other processes and tools see no difference.
"""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile
from std_msgs.msg import Float64MultiArray

from ..core.arrays import Array
from ..files.cdr import decode_doubles, encode_doubles
from .base import PUBLISHED

Listener = Callable[[Array], None]

# By resolved topic name: the listeners of what this process publishes, and who still waits on DDS.
_local: dict[str, list[Listener]] = {}
_remote: defaultdict[str, list[tuple[Node, Any, Listener]]] = defaultdict(list)


class ArrayPublisher:
    def __init__(self, node: Node, topic: str) -> None:
        self._publisher = node.create_publisher(Float64MultiArray, topic, PUBLISHED)
        self._listeners = _local.setdefault(self._publisher.topic_name, [])
        for subscriber, subscription, listener in _remote.pop(self._publisher.topic_name, ()):
            subscriber.destroy_subscription(subscription)
            self._listeners.append(listener)

    def publish(self, values: Array) -> None:
        """The array must not change afterwards."""
        self._publisher.publish(encode_doubles(values))
        for listener in self._listeners:
            listener(values)


def subscribe_arrays(node: Node, topic: str, listener: Listener, qos: QoSProfile) -> None:
    resolved = node.resolve_topic_name(topic)
    if resolved in _local:
        _local[resolved].append(listener)
        return
    subscription = node.create_subscription(
        Float64MultiArray, topic, lambda raw: listener(decode_doubles(raw)), qos, raw=True
    )
    _remote[resolved].append((node, subscription, listener))
