"""Keeps a result for as long as what it was made of stays the same."""

from collections.abc import Callable
from typing import Generic, TypeVar

_Result = TypeVar("_Result")


class Memo(Generic[_Result]):
    """Factors and estimates are equal only to themselves, so comparing them costs nothing."""

    def __init__(self) -> None:
        self._inputs: object = self
        self._result: _Result

    def of(self, inputs: object, make: Callable[[], _Result]) -> _Result:
        if inputs != self._inputs:
            self._result = make()
            self._inputs = inputs
        return self._result
