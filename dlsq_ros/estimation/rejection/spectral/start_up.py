"""In part of a window, a tone's flank looks like a slope, and its crest like a level."""

import math
from typing import NamedTuple

from .constants import FIRST_BAR, REST, SIGMAS
from .tones import Tones

#: Under `motion`, the share of its period to see before the first error bar.
_FIRST_MOVING_BAR = 0.9
#: Shares of the window to see: before the tones' fit is believed, before a bar is, and a trend.
_FITS_BELIEVED = 0.3
_BAR_BELIEVED = 0.5
_TREND_BELIEVED = 0.8
#: So many bars cover an unsteady tone. It may stand for two that beat, which reach further.
_UNSTEADY_BARS = 4.0


class Allowance(NamedTuple):
    """For a past that is shorter than the window."""

    is_ready: bool = False
    #: What the error bar is multiplied by, and its least.
    widening: float = 1.0
    least_std: float = 0.0


def allow_for(seen: float, window: float, tones: Tones, motion: float, rests: bool) -> Allowance:
    """`seen` and `window` are in seconds, and `motion` in rad/s or 0."""
    is_foreseen = tones.exact and not tones.unexplained and not 0 < seen * motion < 1
    if motion:
        return Allowance(is_foreseen or seen > _FIRST_MOVING_BAR * min(math.tau / motion, window))
    filled = min(1.0, seen / window)
    if rests:  # it has been seen to stop, which no tone does
        return Allowance(filled >= FIRST_BAR)
    least_std = with_a_hidden_tone(0.0, filled, tones)
    least_std = with_unsteady_tones(least_std, filled, tones)
    widening = with_early_widening(1.0, filled, tones)
    widening = with_a_first_bar(widening, filled, tones)
    return Allowance(is_foreseen or filled >= FIRST_BAR, widening, least_std)


def with_early_widening(widening: float, filled: float, tones: Tones) -> float:
    """(half a window / what is seen)^2. A slow tone that hides in the noise grows as that."""
    return widening if tones.exact else max(widening, _BAR_BELIEVED / filled) ** 2


def with_a_first_bar(widening: float, filled: float, tones: Tones) -> float:
    """At first even a faster tone has only a cycle or so, and its fit hides a slow one's bend."""
    return widening if tones.exact else widening * max(1.0, _FITS_BELIEVED / filled) ** 2


def with_a_hidden_tone(least_std: float, filled: float, tones: Tones) -> float:
    """A trend may be part of a tone. The slowest shows 1 - cos(pi filled) of its amplitude.

    One that ends near its start may be a whole cycle, and is allowed for until the window is full.
    """
    first, last = tones.drift or (0.0, math.inf)
    returns = abs(last - first) < tones.unexplained / 2
    if filled >= (1 - REST if returns else _TREND_BELIEVED):
        return least_std
    amplitude = tones.unexplained / (1 - math.cos(math.pi * filled) + 1e-12)
    return max(least_std, amplitude / SIGMAS)


def with_unsteady_tones(least_std: float, filled: float, tones: Tones) -> float:
    """Slow tones that were not foreseen are still in the level."""
    return max(least_std, tones.unsteady / _UNSTEADY_BARS) if filled < _BAR_BELIEVED else least_std
