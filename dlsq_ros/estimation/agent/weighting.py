"""From one channel's reading to its row of a factor: its weight, and how far it is trusted."""

import math

from ..core.factor import DOUBTFUL, TRUSTED, UNCHANGED, Row
from ..core.reading import Reading

#: Under `sigma: auto`, a noise-free row is given this standard error, relative and absolute.
_LEAST_RELATIVE = 1e-7
_LEAST_ABSOLUTE = 1e-9
#: A level has moved once it is so many standard errors from where it first was.
_FAR = 20.0
#: Seconds for which a row's side alone is no news. Well under the time over which it is smoothed.
_SIDE_HELD = 0.15


class Weighting:
    """`sigma` is 0 if none is given. With `may_be_constant`, one reading for ever is no fault."""

    def __init__(self, source: float, sigma: float, is_auto: bool, may_be_constant: bool) -> None:
        self._source = source
        self._sigma = sigma
        self._is_auto = is_auto
        self._first_sample: float | None = None
        self._first_reading: Reading | None = None
        self._has_changed = may_be_constant
        self._has_moved = False
        self._row = self.absent()
        #: What that row was made from, and until when it may stand.
        self._made_from: tuple[float, ...] = ()
        self._held_until = -math.inf

    def absent(self) -> Row:
        return Row(source=self._source)

    def row(self, now: float, reading: Reading, sample: float) -> Row:
        """`sample` is the latest."""
        if not self._has_changed:
            self._watch_samples(sample)
        made_from = reading.level, reading.std, reading.trusted, self._has_changed
        moves = reading.rate or reading.age or reading.growth
        if moves or made_from != self._made_from or now > self._held_until:
            self._made_from = made_from
            self._held_until = now + _SIDE_HELD
            self._row = self._new_row(now, reading)
        return self._row

    def _new_row(self, now: float, reading: Reading) -> Row:
        level, noise, is_trusted, rate, age, growth, side, _ = reading
        if is_trusted and not self._has_moved:
            self._watch_level(reading)
        trust = (TRUSTED if self._has_changed else UNCHANGED) if is_trusted else DOUBTFUL
        weight = 1 / self._sigma if self._sigma else 1.0
        if self._is_auto:
            # A doubtful row may have no standard error yet, and must not outweigh the others.
            least = max(_LEAST_RELATIVE * abs(level), _LEAST_ABSOLUTE)
            noise = max(noise, least) if noise or is_trusted else 1.0
            weight = 1 / noise
        motion = (rate, now - age, growth) if rate or age or growth else (0.0, 0.0, 0.0)
        state = side * noise, trust, self._has_moved
        return Row(level, weight, noise, self._sigma, *state, *motion, 1.0, 0.0, self._source)

    def _watch_samples(self, sample: float) -> None:
        if self._first_sample is None:
            self._first_sample = sample
        self._has_changed = not math.isclose(sample, self._first_sample, rel_tol=1e-12)

    def _watch_level(self, reading: Reading) -> None:
        first = self._first_reading = self._first_reading or reading
        distance = abs(reading.level - first.level)
        self._has_moved = self._has_changed and distance > _FAR * math.hypot(first.std, reading.std)
