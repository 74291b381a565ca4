"""A sensor's message again, with other numbers in its fields."""

import math
import numbers
from collections.abc import Sequence
from contextlib import suppress
from copy import copy
from typing import Any

import numpy as np

from dlsq_ros.estimation.core.errors import InputError

from .fields import FieldPath, Missing


def with_values(message: Any, fields: Sequence[FieldPath], values: Sequence[float]) -> Any:
    """A copy with `values` in `fields`. What it does not change, it shares with `message`.

    An item that this message lacks is passed over. A field of whole numbers gets the nearest, and
    raises `InputError` if it cannot hold that.
    """
    result = copy(message)
    copied: set[tuple[int | str, ...]] = set()
    for path, value in zip(fields, values, strict=True):
        with suppress(Missing):
            trail = path.walk(message)
            *steps, last = path.places_along(trail)
            holder = result
            for depth, step in enumerate(steps, 1):
                if (route := tuple(steps[:depth])) not in copied:
                    copied.add(route)
                    _set(holder, step, copy(trail[depth]))
                holder = _get(holder, step)
            _set_number(holder, last, trail[-1], float(value), path)
    return result


def _set_number(holder: Any, step: int | str, old: Any, value: float, path: FieldPath) -> None:
    try:
        if isinstance(old, numbers.Integral) and not math.isfinite(value):
            raise ValueError(value)
        with np.errstate(over="raise"):
            _set(holder, step, round(value) if isinstance(old, numbers.Integral) else value)
    except (AssertionError, OverflowError, FloatingPointError, TypeError, ValueError):
        raise InputError(f"field {path.text} cannot hold the residual {value:g}") from None


def _get(holder: Any, step: int | str) -> Any:
    return holder[step] if isinstance(step, int) else getattr(holder, step)


def _set(holder: Any, step: int | str, value: Any) -> None:
    if isinstance(step, int):
        holder[step] = value
    else:
        setattr(holder, step, value)
