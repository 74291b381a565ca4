"""Hides some subscriptions from the executor, by overriding the property that it reads.

An executor that finds them another way calls their callbacks itself, which is the public way.
"""

from collections.abc import Collection, Iterator
from typing import Any

from rclpy.node import Node


class NodeWithHiddenSubscriptions(Node):
    hidden: Collection[Any] = ()

    @property
    def subscriptions(self) -> Iterator[Any]:
        return (one for one in super().subscriptions if one not in self.hidden)
