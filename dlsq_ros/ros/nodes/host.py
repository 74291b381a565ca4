"""What the nodes of one process share. `make bench` measures the gain.

rclpy has no intra-process transport, and DDS and waking up both cost more than an agent's whole
step. So the nodes of a process hand each other their arrays, and share their timers. Everything
is still published, so other processes and tools see no difference.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from std_msgs.msg import Float64MultiArray

from dlsq_ros.estimation.core.arrays import Array
from dlsq_ros.formats.messages.cdr import decode_doubles, encode_doubles

Listener = Callable[[Array], None]

#: Slower timers are not shared: that would save nothing, and bunch their work into one tick.
_LONGEST_SHARED_PERIOD = 0.5


class Host:
    """A node with a host of its own is a plain one."""

    def __init__(self, signals: Sequence[int] = ()) -> None:
        """Timers do nothing once there are `signals`, so that no backlog delays the end."""
        self._signals = signals
        self._timers: dict[float, list[Callable[[], None]]] = {}
        # By resolved topic: the listeners of what is published here, and who still waits on DDS.
        self._local: dict[str, list[Listener]] = {}
        self._remote: defaultdict[str, list[tuple[Any, Any, Listener]]] = defaultdict(list)

    def every(self, node: Any, period: float, callback: Callable[[], None], clock: Any) -> None:
        if period in self._timers and period <= _LONGEST_SHARED_PERIOD:
            self._timers[period].append(callback)
            return
        callbacks = self._timers[period] = [callback]

        def call_all() -> None:
            for call in callbacks:
                if not self._signals:
                    call()

        node.create_timer(period, call_all, clock=clock)

    def array_publisher(self, node: Any, topic: str, qos: Any) -> Listener:
        """A function that publishes an array, which must not change afterwards."""
        publisher = node.publisher(Float64MultiArray, topic, qos)
        listeners = self._local.setdefault(publisher.topic_name, [])
        for subscriber, subscription, listener in self._remote.pop(publisher.topic_name, ()):
            subscriber.inbox.unsubscribe(subscription)
            listeners.append(listener)

        def publish(values: Array) -> None:
            publisher.publish(encode_doubles(values))
            for listener in listeners:
                listener(values)

        return publish

    def subscribe_arrays(self, node: Any, topic: str, listener: Listener, qos: Any) -> None:
        resolved = node.resolve_topic_name(topic)
        if resolved in self._local:
            self._local[resolved].append(listener)
            return

        def hear(raw: bytes, _: Any) -> None:
            listener(decode_doubles(raw))

        subscription = node.inbox.subscribe(Float64MultiArray, topic, hear, qos, raw=True)
        self._remote[resolved].append((node, subscription, listener))
