"""Lets a service wait for something while its node's timers go on."""

import time
import types
from collections import deque
from collections.abc import Callable, Coroutine, Generator
from typing import Any, NamedTuple

from .base import BaseNode
from .internals.late_reply import LateService, Reply, Send


class _Call(NamedTuple):
    answer: Coroutine[Any, Any, Reply]
    send: Send


class Waiter:
    """Its node calls `look` often, and whenever what is waited for may have changed."""

    def __init__(self, node: BaseNode) -> None:
        self._node = node
        #: They are answered one at a time, in order.
        self._calls: deque[_Call] = deque()
        self._is_looking = False
        self._services: list[LateService] = []

    def serve(self, name: str, answer: Callable[[], Coroutine[Any, Any, Reply]]) -> None:
        """`answer` may await only `until`."""

        def begin(send: Send) -> None:
            self._calls.append(_Call(answer(), send))
            self.look()

        self._services.append(LateService(self._node, name, begin))

    async def until(self, condition: Callable[[], bool], seconds: float) -> None:
        """Returns once the condition holds, or after so many seconds."""
        deadline = time.monotonic() + seconds
        while not condition() and time.monotonic() <= deadline:
            await _next_look()

    def look(self) -> None:
        """Resumes the oldest call, and runs it as far as its next wait."""
        for service in self._services:
            service.check()
        if self._is_looking or not self._calls:
            return
        self._is_looking = True
        try:
            self._calls[0].answer.send(None)
        except StopIteration as finished:
            self._calls.popleft().send(finished.value)
        finally:
            self._is_looking = False


@types.coroutine
def _next_look() -> Generator[None, None, None]:
    yield
