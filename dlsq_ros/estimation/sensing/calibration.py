"""From a raw reading to one in the row's unit."""

import math
from dataclasses import dataclass

from ..core.arrays import LARGEST
from ..core.options import option


@dataclass(frozen=True)
class Calibration:
    valid: tuple[float, float] = option(
        (-math.inf, math.inf), "interval", "`[least, greatest]`. Other raw readings are dropped."
    )
    period: float = option(0.0, "non_negative", "The raw reading wraps around at this.")
    scale: float = option(1.0, "non_zero", "reading = scale * raw + offset.")
    offset: float = option(0.0, "number", "Added to the scaled reading.")
    hold: bool = option(False, "flag", "The sensor sends only changes, so the last one stands.")
    screen: bool = option(
        True, "flag", "False turns off the checks for a frozen or clipped sensor, and for strays."
    )


class Unwrapper:
    def __init__(self, period: float) -> None:
        self._period = period
        self._near: float | None = None
        self._is_signed = False

    def unwrap(self, value: float) -> float:
        self._is_signed |= value < 0
        if self._near is None:
            self._near = value
        value += self._period * round((self._near - value) / self._period)
        # Only half-way, so that one wild sample cannot slip a whole turn.
        self._near += (value - self._near) / 2
        return value

    def excess(self, value: float) -> float:
        """The whole turns by which `value` is outside the range that the sensor itself uses."""
        return self._period * math.floor(value / self._period + (0.5 if self._is_signed else 0.0))


class Converter:
    """Unwraps, scales and offsets raw readings. Make a new one when the stream restarts."""

    def __init__(self, calibration: Calibration) -> None:
        self._scale = calibration.scale
        self._offset = calibration.offset
        self._unwrapper = Unwrapper(calibration.period) if calibration.period else None
        #: The multiple of `period`, scaled, to subtract to bring the level into the sensor's range.
        self.turns = 0.0
        self._are_turns_known = False

    def convert(self, raw: float) -> float:
        if self._unwrapper:
            raw = self._unwrapper.unwrap(raw)
        value = self._scale * raw + self._offset
        return value if abs(value) < LARGEST else math.copysign(LARGEST, value)

    def count_turns(self, level: float, is_trusted: bool) -> None:
        """Updates `turns` until the level is first trusted, so that it never jumps afterwards."""
        if self._unwrapper and not self._are_turns_known:
            self.turns = self._scale * self._unwrapper.excess((level - self._offset) / self._scale)
            self._are_turns_known = is_trusted
