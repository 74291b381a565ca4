"""Elects a root and picks a parent, with no loop and no memory of a root that has died.

The root is the agent of least identity. Only it raises its beat, and every other agent takes the
beat from its parent alone. So no descendant has a newer beat than its ancestor, and moving only to
a neighbour with a newer one cannot close a loop (as in Babel, RFC 8966).
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

_ROOTS_REMEMBERED = 64


class Route(NamedTuple):
    root: float
    #: The root's age in seconds, as last heard.
    beat: float
    #: The tag of the parent; 0 for the root, and for an agent that has lost its parent.
    parent: float


class Router:
    def __init__(self, identity: float, tag: float, timeout: float) -> None:
        self._identity = identity
        self._tag = tag
        self._timeout = timeout
        self.root = identity
        self.beat = 0.0
        self.parent: str | None = None
        self._born = self._beat_at = math.inf
        #: The last heartbeat of each root that timed out. Only a newer one revives it.
        self._given_up: dict[float, float] = {}

    @property
    def is_root(self) -> bool:
        return self.root == self._identity

    def update(self, now: float, routes: Mapping[str, Route]) -> None:
        """`routes` are those of the neighbours whose links work both ways."""
        self._born = min(self._born, now)
        if self.parent is not None:
            route = routes.get(self.parent)
            if route is None or route.root != self.root or route.parent == self._tag:
                self.parent = None
            elif route.beat > self.beat:
                self.beat = route.beat
                self._beat_at = now
        if not self.is_root and now - self._beat_at > self._timeout:
            self._join(now, Route(self._identity, 0.0, 0.0), None)
        offers = [
            (route.root, -route.beat, name)
            for name, route in routes.items()
            if self._is_better(route)
        ]
        if offers:
            name = min(offers)[2]
            self._join(now, routes[name], name)
        if self.is_root:
            self.beat = now - self._born

    def _is_better(self, route: Route) -> bool:
        if route.parent == self._tag or route.root > self.root or route.root == self._identity:
            return False
        if route.root < self.root:
            return route.beat > self._given_up.get(route.root, -math.inf)
        # A parent is kept until its beat lags far behind, because every move unsettles the tree.
        return route.beat > self.beat + (0.0 if self.parent is None else self._timeout / 2)

    def _join(self, now: float, route: Route, parent: str | None) -> None:
        if route.root != self.root:
            self._given_up.pop(self.root, None)
            self._given_up[self.root] = self.beat
            if len(self._given_up) > _ROOTS_REMEMBERED:
                del self._given_up[next(iter(self._given_up))]
        self.root = route.root
        self.beat = route.beat
        self.parent = parent
        self._beat_at = now
