"""The recorder node, for machines without `ros2 bag record`."""

import re
import time
from collections.abc import Callable
from pathlib import Path

from ..core.errors import InputError
from ..deployment import parameters
from ..deployment.sensor_types import message_class
from ..files.bag_writer import BagWriter
from ..status import topics
from .base import EVERY_SAMPLE, LATCHED, BaseNode

#: A crash loses at most this many seconds.
_COMMIT_PERIOD = 0.5

_MSG_NAMES = {"double": "float64", "float": "float32", "boolean": "bool", "octet": "byte"}


class RecorderNode(BaseNode):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        root = self.given_parameters(parameters.RECORDER)
        self._awaited = {self.resolve_topic_name(one) for one in root.required("topics").texts()}
        self._bag = BagWriter(Path(root.required("folder").text()))
        self.describe_parameters_as(parameters.RECORDER, {})
        self.every(_COMMIT_PERIOD, self._bag.commit, real_time=True)
        self.every(0.1, self._discover, real_time=True)

    def destroy_node(self) -> None:
        super().destroy_node()
        self._bag.close()

    def _discover(self) -> None:
        if not self._awaited:
            return
        for topic, _ in self.get_topic_names_and_types():
            if topic in self._awaited and (offers := self.get_publishers_info_by_topic(topic)):
                self._awaited.remove(topic)
                try:
                    self._record(topic, offers[0].topic_type)
                except InputError as error:
                    self.say_once(f"cannot record {topic}: {error}")

    def _record(self, topic: str, type_name: str) -> None:
        latched = topic == self.resolve_topic_name(topics.SCENARIO)
        self._define(type_name)
        self._bag.add_topic(topic, type_name, latched)
        qos = LATCHED if latched else EVERY_SAMPLE
        self.create_subscription(
            message_class(type_name), topic, self._writer(topic), qos, raw=True
        )

    def _writer(self, topic: str) -> Callable[[bytes], None]:
        return lambda raw: self._bag.write(topic, time.time_ns(), raw)

    def _define(self, type_name: str) -> None:
        """Put a user's own message type into the bag, so that it can be read anywhere."""
        if type_name in self._bag.types:
            return
        lines = []
        for field, kind in message_class(type_name).get_fields_and_field_types().items():
            base, suffix = _as_in_a_msg_file(kind)
            if "/" in base:
                self._define(base.replace("/", "/msg/"))
            lines.append(f"{base}{suffix} {field}")
        self._bag.define(type_name, "\n".join(lines))


def _as_in_a_msg_file(kind: str) -> tuple[str, str]:
    """Splits Python's `sequence<double, 3>` into `float64` and `[<=3]`."""
    if sequence := re.fullmatch(r"sequence<(.+?)(?:, (\d+))?>", kind):
        base, suffix = sequence[1], f"[<={sequence[2]}]" if sequence[2] else "[]"
    else:
        base, bracket, size = kind.partition("[")
        suffix = bracket + size
    return re.sub(r"<(\d+)>", r"<=\1", _MSG_NAMES.get(base, base)), suffix
