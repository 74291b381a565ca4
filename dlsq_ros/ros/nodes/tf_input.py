"""Feeds an agent the transforms on /tf and /tf_static."""

from collections.abc import Callable
from typing import Any

from dlsq_ros.estimation.agent.agent import Agent
from dlsq_ros.formats.messages.installed import message_class
from dlsq_ros.formats.messages.transforms import TF_TYPE, Transform, decode_transforms

from ..status import topics
from .base import BaseNode
from .qos import ALL_LATCHED, EVERY_SAMPLE


class TfInput:
    """`agent` gives the present one, as a reset replaces it."""

    def __init__(self, node: BaseNode, agent: Callable[[], Agent]) -> None:
        self._node = node
        self._agent = agent
        #: By child frame. They are sent only once, so a new agent must get them from here.
        self._static: dict[str, Transform] = {}
        kind = message_class(TF_TYPE)
        node.inbox.subscribe(kind, topics.TF, self._hear, EVERY_SAMPLE, raw=True)
        node.inbox.subscribe(kind, topics.TF_STATIC, self._hear_static, ALL_LATCHED, raw=True)

    def repeat_static(self) -> None:
        for transform in self._static.values():
            self._agent().transforms.add(*transform, True)

    def why_silent(self) -> str:
        """Empty if transforms are published. The agent then says which of them it lacks."""
        names = [self._node.resolve_topic_name(one) for one in (topics.TF, topics.TF_STATIC)]
        if any(map(self._node.count_publishers, names)):
            return ""
        return f"waiting for transforms on {' or '.join(names)}, which nobody publishes"

    def _hear(self, raw: bytes, _: Any) -> None:
        add = self._agent().transforms.add
        for transform in self._decoded(raw):
            add(*transform, False)

    def _hear_static(self, raw: bytes, _: Any) -> None:
        for transform in self._decoded(raw):
            self._static[transform.child] = transform
            self._agent().transforms.add(*transform, True)

    def _decoded(self, raw: bytes) -> list[Transform]:
        try:
            return decode_transforms(raw)
        except ValueError:
            self._node.say_once("a message on tf cannot be read, and is passed over")
            return []
