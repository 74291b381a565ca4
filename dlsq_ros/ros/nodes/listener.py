"""Listens to the live graph for a moment, so that a scenario can be drafted from it."""

import os
import time
from collections.abc import Sequence
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.serialization import deserialize_message
from rclpy.signals import SignalHandlerOptions

from dlsq_ros.estimation.core.errors import InputError
from dlsq_ros.formats.messages.installed import message_class

from ..deployment.discovery import discovery_settings
from ..deployment.transport import transport_settings
from ..status import topics
from .qos import as_offered

#: By topic: the name of its type, and each message with its time of arrival in seconds.
Heard = dict[str, tuple[str, list[tuple[float, Any]]]]

#: Discovery counts as done once no topic has appeared for so many seconds.
_QUIET = 1.5
_LONGEST_DISCOVERY = 8.0
_LOOK_PERIOD = 0.1
#: No more than this is kept of one topic, which may be a camera.
_MOST_BYTES = 4 << 20
_ROS_TOPICS = ("/rosout", "/parameter_events")


def listen(seconds: float, wanted: Sequence[str] = (), network: bool = False) -> Heard:
    """All topics, unless some are `wanted`. One whose type is not installed has no messages.

    `seconds` count from the end of discovery. DDS reaches as far as under `dlsq run`.
    """
    os.environ.update(discovery_settings(os.environ, network, share=False, real_sensors=True)[0])
    os.environ.update(transport_settings(os.environ))
    context = rclpy.Context()
    rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
    try:
        node = rclpy.create_node(
            f"dlsq_listener_{os.getpid()}", context=context, start_parameter_services=False
        )
        _wait_for_discovery(node, wanted)
        taps = {name: _Tap(node, name) for name in _published(node, wanted)}
        _spin(node, seconds)
        return {name: (tap.type_name, tap.messages()) for name, tap in taps.items()}
    finally:
        context.try_shutdown()


def _published(node: Any, wanted: Sequence[str]) -> list[str]:
    names = [name for name, _ in node.get_topic_names_and_types() if node.count_publishers(name)]
    if wanted:
        return [name for name in names if name in {topics.absolute("", one) for one in wanted}]
    return [name for name in names if name not in _ROS_TOPICS]


def _wait_for_discovery(node: Any, wanted: Sequence[str]) -> None:
    began_at = changed_at = time.monotonic()
    known: list[str] = []
    while (now := time.monotonic()) < began_at + _LONGEST_DISCOVERY:
        if (found := _published(node, wanted)) != known:
            known = found
            changed_at = now
        if len(known) >= max(1, len(set(wanted))) and now > changed_at + _QUIET:
            return
        time.sleep(_LOOK_PERIOD)


def _spin(node: Any, seconds: float) -> None:
    executor = SingleThreadedExecutor(context=node.context)
    executor.add_node(node)
    end = time.monotonic() + seconds
    while (left := end - time.monotonic()) > 0:
        executor.spin_once(timeout_sec=left)
    executor.shutdown()


class _Tap:
    """Keeps one topic's messages as bytes, since decoding them would delay the next."""

    def __init__(self, node: Any, topic: str) -> None:
        publishers = node.get_publishers_info_by_topic(topic)
        self.type_name: str = publishers[0].topic_type if publishers else ""
        self._kept: list[tuple[float, bytes]] = []
        self._bytes = 0
        try:
            self._kind = message_class(self.type_name)
        except InputError:
            return
        node.create_subscription(self._kind, topic, self._keep, as_offered(publishers), raw=True)

    def messages(self) -> list[tuple[float, Any]]:
        return [(arrival, deserialize_message(raw, self._kind)) for arrival, raw in self._kept]

    def _keep(self, raw: bytes) -> None:
        if self._bytes < _MOST_BYTES:
            self._bytes += len(raw)
            self._kept.append((time.time(), raw))
