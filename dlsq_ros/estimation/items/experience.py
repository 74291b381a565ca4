"""What recent items have shown of the scale, and how that helps to find the next one's plateau."""

from collections import deque
from statistics import median
from typing import NamedTuple

from ..core.arrays import Array
from .modes import NO_POLES, find_poles, resolved, self_evident
from .plateau import Plateau, find_plateau

_REMEMBERED = 20
#: The shared poles are found again once this share of the remembered plateaus is new.
_STALE = 0.2
#: The shared modes hold if the plateau's noise and length are within these factors of the usual.
_MOST_NOISE = 1.5
_LEAST_LENGTH = 0.85
#: A stretch with less than this share of the usual noise is lucky, and gets no credit for it.
_LEAST_NOISE = 0.8
#: An item's own modes must have this many times less cost, since they were fitted to it.
_OWN_HANDICAP = 3.0


class Fit(NamedTuple):
    plateau: Plateau
    poles: Array
    #: Whether the poles come from this stay alone.
    is_own: bool


class _Remembered(NamedTuple):
    resting: Array
    noise: float
    #: Of the stay, that the plateau took.
    share: float
    is_own: bool


class Experience:
    def __init__(self) -> None:
        #: Of the recent plateaus' residuals.
        self.spectra: deque[Array] = deque(maxlen=_REMEMBERED)
        self._items: deque[_Remembered] = deque(maxlen=_REMEMBERED)
        self._poles = NO_POLES
        self._unused = 0

    def remember(self, load: Array, fit: Fit, spectrum: Array) -> None:
        plateau = fit.plateau
        resting = load[plateau.first : plateau.stop]
        share = plateau.length / len(load)
        self._items.append(_Remembered(resting, plateau.noise, share, fit.is_own))
        self.spectra.append(spectrum)
        self._unused += 1

    def fit(self, load: Array, least_noise: float) -> Fit | None:
        """Under the modes that recent items share, or if this one rings otherwise, its own."""
        items = self._items
        if not items:
            return _own_fit(load, least_noise)
        usual_noise = median(one.noise for one in items)
        usual_length = median(one.share for one in items) * len(load)
        least_noise = max(least_noise, _LEAST_NOISE * usual_noise)

        if (shared := _fit(load, self._shared_poles(), least_noise, is_own=False)) is None:
            return _own_fit(load, least_noise)
        is_quiet = shared.plateau.noise <= _MOST_NOISE * usual_noise
        is_long = shared.plateau.length >= _LEAST_LENGTH * usual_length
        if is_quiet and is_long and not items[-1].is_own:
            return shared
        own = _own_fit(load, least_noise)
        return own if own and _OWN_HANDICAP * own.plateau.cost < shared.plateau.cost else shared

    def _shared_poles(self) -> Array:
        if self._unused >= _STALE * len(self._items):
            self._poles = find_poles([one.resting for one in self._items])
            self._unused = 0
        return self._poles


def _own_fit(load: Array, least_noise: float) -> Fit | None:
    """The poles need the plateau, and it needs them. So start from the middle of the stay."""
    fits = []
    guess = load[len(load) // 4 : len(load) - len(load) // 5]
    for _ in range(2):
        if fit := _fit(load, find_poles([guess]), least_noise, is_own=True):
            fits.append(fit)
            guess = load[fit.plateau.first : fit.plateau.stop]
    return min(fits, key=lambda one: one.plateau.cost, default=None)


def _fit(load: Array, poles: Array, least_noise: float, is_own: bool) -> Fit | None:
    """With those of the poles that can be told from a level within the plateau."""
    usable = self_evident if is_own else resolved
    poles = usable(poles, len(load))
    while plateau := find_plateau(load, poles, least_noise, uncertain=is_own):
        if len(fewer := usable(poles, plateau.length)) == len(poles):
            return Fit(plateau, poles, is_own)
        poles = fewer
    return None
