"""Notices a sensor whose raw readings no healthy one would give."""

import math
from array import array

import numpy as np

from ..core.arrays import Array

FROZEN = "the sensor has frozen on one value: check its cable and its driver"
AT_A_RAIL = "the sensor sits at the end of its range: check for an overload or a broken wire"
CLIPPED = "the readings are clipped: give the sensor a wider range"
WRAPS = "the readings wrap around, as an angle does: set `period` to one turn"
TWO_SOURCES = (
    "the readings jump between two far values, and either may be the right one: check whether "
    "two sensors share this topic or column"
)
BUNCHED = (
    "the stamps come in bursts, so the tones may be false: have the driver stamp each sample "
    "when it is taken"
)

#: No load comes and goes within so many samples.
FLEETING_SAMPLES = 4
#: A value under this share of a leap is that of an empty scale.
EMPTY = 0.1

_HISTORY = 2048
_SAMPLES_BETWEEN_REVIEWS = 256
_FEWEST_SAMPLES = 32
_SHORTEST_FREEZE = 8
#: The ends of the usual converters' ranges. 1023 is not among them, as it is a usual air pressure.
_RAILS = {2.0**bits - 1 for bits in (12, 15, 16, 23, 24, 31, 32)} | {
    -(2.0**bits) for bits in (15, 23, 31)
}
#: A cell that comes to zero from under this share of its recent readings has been unloaded.
_NEAR_ZERO = 0.5
#: After so many spells at exactly zero, the next is taken for an empty scale.
_ZERO_SPELLS_DOUBTED = 2
#: A level that is held for fewer samples than this at a time is not a load that steps.
_SHORTEST_DWELL = 12
#: If readings take two distant values, one rarer than this is an outlier, and no fault.
_FEWEST_OF_TWO = 0.28


class ZeroSpells:
    """Tells a scale that shows exactly zero when empty from a driver that has failed.

    A scale starts empty, comes down to zero by degrees, or gets another load afterwards. A driver
    that fails leaps to zero, and if it recovers, it leaps back to the same load.
    """

    def __init__(self) -> None:
        self._is_a_scale = False
        self._count = 0
        #: The range of the readings before the present spell.
        self._low = self._high = 0.0

    def begin(self, values: Array) -> bool:
        """`values` end with the spell's first zero. Returns whether the scale is empty."""
        earlier = values[:-1][-_FEWEST_SAMPLES:]
        sizes = np.abs(values[:-1])
        if not len(sizes) or sizes.min() == 0 or sizes[-1] < _NEAR_ZERO * sizes.max():
            self._is_a_scale = True
        else:
            self._low = float(earlier.min() - np.ptp(earlier))
            self._high = float(earlier.max() + np.ptp(earlier))
        return self._is_a_scale

    def end(self, value: float) -> None:
        self._count += 1
        is_another_load = not self._low <= value <= self._high
        self._is_a_scale |= is_another_load or self._count >= _ZERO_SPELLS_DOUBTED


class Screen:
    """`wraps` says that jumps by a whole turn are expected, and dealt with, and `holds` that
    readings repeat on purpose."""

    def __init__(self, wraps: bool, holds: bool = False) -> None:
        self._wraps = wraps
        self._holds = holds
        self._stamps = array("d")
        self._values = array("d")
        self._until_review = _FEWEST_SAMPLES
        self._next_glance = 0
        self._latest = math.nan
        #: How often the latest value has come in a row, and how often would be too often.
        self._run = 0
        self._freeze = math.inf
        self._is_at_a_rail = False
        self._zeros = ZeroSpells()
        #: Fault messages, or empty: for a frozen or saturated value, and for the recent history.
        self.stuck = self._finding = ""
        self.bunched = False

    @property
    def doubt(self) -> str:
        return self.stuck or self._finding

    def watch(self, stamp: float, value: float) -> None:
        self._stamps.append(stamp)
        self._values.append(value)
        if value != self._latest:
            if self._latest == 0 and self._run >= _SHORTEST_FREEZE:
                self._zeros.end(value)
            self._latest = value
            self._run = 1
            self.stuck = ""
        else:
            self._note_repeat()
        self._until_review -= 1
        if self._until_review == 0:
            self._review_the_history()

    def forget_the_spread(self) -> None:
        """The readings so far held strays, which are dropped from now on."""
        del self._stamps[:], self._values[:]
        self._until_review = _FEWEST_SAMPLES
        self._next_glance = 0
        self._finding = ""

    def _note_repeat(self) -> None:
        self._run += 1
        if self._run == 2 and not self._finding and len(self._values) > self._next_glance:
            # Clipping that has just begun is lost among the larger readings of before.
            self._next_glance = len(self._values) + _SHORTEST_FREEZE
            self._look_for_clipping()
        if self._run == _SHORTEST_FREEZE and len(self._values) >= self._run:
            self._examine_the_run(np.array(self._values[-256 : 1 - self._run]))
        if self._run >= _SHORTEST_FREEZE and self._is_at_a_rail:
            self.stuck = AT_A_RAIL
        elif self._run >= max(_SHORTEST_FREEZE, self._freeze) and not self._holds:
            self.stuck = FROZEN

    def _review_the_history(self) -> None:
        del self._stamps[:-_HISTORY], self._values[:-_HISTORY]
        self._until_review = min(len(self._values) // 2, _SAMPLES_BETWEEN_REVIEWS)
        stamps = np.array(self._stamps)
        values = np.array(self._values)
        self._finding = "" if self._wraps or self._holds else finding(values)
        self._look_for_clipping()
        self._next_glance = 0
        self.bunched = are_bunched(stamps, values)

    def _look_for_clipping(self) -> None:
        if self._is_clipping():
            self._finding = CLIPPED
            self._until_review = _FEWEST_SAMPLES

    def _examine_the_run(self, before: Array) -> None:
        """`before` ends with the first of the readings that repeat."""
        is_furthest = abs(self._latest) >= np.abs(before).max()
        self._is_at_a_rail = self._latest in _RAILS and is_furthest and not self._wraps
        is_empty = self._latest == 0 and self._zeros.begin(before)
        self._freeze = math.inf if is_empty else longest_healthy_run(before)

    def _is_clipping(self) -> bool:
        recent = np.array(self._values[-2 * _FEWEST_SAMPLES :])
        return not (self._wraps or self._holds) and finding(recent) == CLIPPED


def review(stamps: Array, values: Array, has_tones: bool) -> str:
    """The fault that a live agent would report at the end of this recording; empty if none."""
    moved = np.flatnonzero(values != values[-1])
    first = max(0, (moved[-1] if len(moved) else len(values)) - _HISTORY)
    last = first + 2 * _HISTORY  # a freeze that has lasted this long is seen
    screen = Screen(wraps=False)
    for stamp, value in zip(stamps[first:last].tolist(), values[first:last].tolist(), strict=True):
        screen.watch(stamp, value)
    return screen.doubt or (BUNCHED if screen.bunched and has_tones else "")


def longest_healthy_run(values: Array) -> float:
    """How often the last of `values` may repeat. Endlessly, if the signal may come to rest."""
    changes = np.flatnonzero(np.diff(values))
    if len(changes) < 16:
        return math.inf
    moves = np.diff(values)[changes]
    turns = np.count_nonzero(moves[1:] * moves[:-1] < 0)
    # Noise turns about often, and tones now and then. A noise-free ramp does not, and may end.
    slowed = np.abs(moves[-3:]).max() < 0.1 * np.abs(moves).mean()
    if turns < 2 or (slowed and turns < len(moves) / 8):
        return math.inf
    runs = np.diff(changes, prepend=-1)
    repeats = 1 - len(changes) / (len(values) - 1)
    by_chance = math.log(1e-12) / math.log(max(repeats, 0.02))
    # A coarse sensor can rest on one step for long, as a slow signal moves to its middle.
    if len(np.unique(values)) <= 4 and repeats > 0.2:
        return math.inf
    return max(by_chance, 8.0 * float(runs.max()))


def finding(values: Array) -> str:
    """What is wrong with the spread of these readings; empty if nothing."""
    if extent := np.ptp(values):  # or rounding would tell a noise-free tone's repeats apart
        values = np.round(values / extent, 9) * extent
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) < 12:  # a quiet, coarse sensor, or a noise-free one
        return ""
    if _wraps(values, distinct):
        return WRAPS
    if _has_two_sources(values, distinct):
        return TWO_SOURCES
    for end, piled in ((distinct[-1], counts[::-1]), (distinct[0], counts)):
        at_end = values == end  # at zero, that is a cell that was unloaded
        visits = np.count_nonzero(at_end[1:] & ~at_end[:-1])
        if (
            end != 0
            and visits >= 3
            and piled[0] >= max(8, len(values) / 200, 8 * piled[1:9].mean())
            and not _rests_between(values, distinct)
        ):
            return CLIPPED
    return ""


def _rests_between(values: Array, distinct: Array) -> bool:
    """A display that holds still under other loads too is not clipped under the heaviest."""
    starts = np.flatnonzero(np.diff(values, prepend=math.nan))
    lengths = np.diff(starts, append=len(values))
    is_inner = (distinct[0] < values[starts]) & (values[starts] < distinct[-1])
    return bool(lengths[is_inner].max() >= max(_SHORTEST_FREEZE, lengths[~is_inner].mean() / 2))


def is_a_turn(low: float, high: float, slack: float) -> bool:
    """Whether these are the two ends of an angle's or a counter's range, to within `slack`."""
    extent = high - low
    for turn in (math.tau, 360.0, 2.0 ** max(8, round(math.log2(extent)))):
        starts_there = min(abs(low), abs(low + turn / 2)) < 0.02 * turn
        if starts_there and turn - min(slack, 0.02 * turn) < extent < 1.0001 * turn:
            return True
    return False


def _wraps(values: Array, distinct: Array) -> bool:
    """An angle crosses the ends of its range in steps no larger than its others."""
    low, high = distinct[0], distinct[-1]
    moves = np.abs(np.diff(values))
    leaps = moves > 0.9 * (high - low)
    if np.count_nonzero(leaps) < 2:
        return False
    beside_leaps = (np.convolve(leaps, np.ones(5), "same") > 0) & ~leaps
    slack = 2 * max(moves[beside_leaps].max(initial=0.0), np.diff(distinct).min())
    return is_a_turn(low, high, slack) and not _rests_at_zero(values)


def _rests_at_zero(values: Array) -> bool:
    """An angle that is noisy just below a full turn is noisy just above zero too."""
    lowest = values[np.abs(values) < EMPTY * values.max()]
    highest = values[values > (1 - EMPTY) * values.max()]
    return len(lowest) >= _SHORTEST_FREEZE and not lowest.any() and len(np.unique(highest)) > 3


def _has_two_sources(values: Array, distinct: Array) -> bool:
    gaps = np.diff(distinct)
    extent = distinct[-1] - distinct[0]
    if gaps.max() < 0.75 * extent:
        return False
    high = values > distinct[gaps.argmax()]
    switches = np.flatnonzero(high[1:] != high[:-1])
    # A tone at just a third or a quarter of the sample rate can take two values too.
    is_tone = any((high[lag:] == high[:-lag]).all() for lag in (3, 4)) and not high[::2].all()
    is_tone = is_tone and bool(high[::2].any())
    fewer = min(high.mean(), 1 - high.mean())
    is_garbage = fewer < _FEWEST_OF_TWO and len(switches) > fewer * len(high)  # mostly alone
    if len(switches) < 6 or fewer <= 0.05 or is_garbage or is_tone:
        return False
    dwells = np.diff(switches)
    is_empty = min(abs(np.median(values[side])) for side in (high, ~high)) < EMPTY * extent
    if is_empty and dwells.min() > FLEETING_SAMPLES:  # quick packs
        return False
    return bool(np.quantile(dwells, 0.4) < _SHORTEST_DWELL)


def are_bunched(stamps: Array, values: Array) -> bool:
    """Whether samples that are stamped almost at once differ as much as those far apart."""
    gaps = np.diff(stamps)
    moves = np.abs(np.diff(values))
    if len(gaps) < _FEWEST_SAMPLES:
        return False
    apart = gaps > 10 * np.median(gaps)
    if np.count_nonzero(apart) < max(4, len(gaps) / 500):
        return False
    if gaps[apart].sum() < gaps.sum() / 2:  # only some samples were lost
        return False
    return bool(moves[~apart].mean() > 0.5 * moves[apart].mean() > 0)
