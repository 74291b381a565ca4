"""One window of samples to a `Model`: the search, then a review of what it found."""

import math
from dataclasses import replace

import numpy as np

from ...arrays import Array
from ..interface import Tone
from .glides import named_tones
from .noise import Noise
from .pacing import Sliced, cost
from .search import Guess, Search
from .signal_model import Model
from .sinusoids import Fit, price_of_a_tone
from .wander import SIGNIFICANT, Wander, wander

_NO_GUESS = Guess()
_TREND_DEGREE = 3
#: In radians per half window: a tone of under 1.25 cycles may be a drift in disguise.
_SLOW = 1.25 * math.pi
_DOUBTFUL_INFLATION = 100.0
_FEWEST_INDEPENDENT = 1.5
_STRONG = 9.0
_BLUR = 1.2
#: Where the model will be asked to predict, in half windows from the middle.
_AHEAD = np.linspace(1.0, 1.4, 7)


def fit_model(
    times: Array, values: Array, max_tones: int, guess: Guess = _NO_GUESS, review: bool = True
) -> Sliced[Model]:
    """Fit samples at rising `times` (n,).

    Without `review` it is quicker, and may take a drift or coloured noise for tones.
    """
    if len(times) < 3 or values.min() == values.max():
        spread = None if len(times) < 3 else 0.0
        level = float(values[0] + np.mean(values - values[0]))
        return Model(level, level_std=spread, count=len(times), exact=spread is not None)
    search = Search(times, values, max_tones)
    fit = yield from search.run(guess)
    if not review:
        return _model(search, fit, None, wanders=False)
    fit, noise = yield from search.without_noise_peaks(fit)
    moved = Wander() if search.is_exact(fit) else wander(fit, search.grid_step)
    yield cost(30 * len(times))
    if moved.certain and moved.shifted_at is not None:
        model = _model(search, fit, noise, wanders=True)
        return replace(model, shifted_at=search.origin + search.half_span * moved.shifted_at)
    hinted = moved.certain or (moved.suspected and not (guess.coloured or guess.changed))
    if hinted or (fit.omegas < (math.pi if guess.changed else _SLOW)).any():
        quick = fit.omegas[fit.omegas >= _SLOW] / search.half_span
        rival = Search(times, values, max_tones, _TREND_DEGREE)
        sloped = yield from rival.run(Guess(tuple(quick), coloured=guess.coloured))
        sloped, its_noise = yield from rival.without_noise_peaks(sloped)
        if _is_better(rival, sloped, fit) and _trend_is_real(sloped, its_noise):
            # Beside slow tones, a trend that replaces none of them only makes the level less sure.
            if len(sloped.omegas) >= len(fit.omegas) and sloped.inflation > _BLUR * fit.inflation:
                return _model(search, fit, noise, wanders=True)
            return _model(rival, sloped, its_noise, wanders=True)
    return _model(search, fit, noise, moved.certain)


def _is_better(search: Search, sloped: Fit, flat: Fit) -> bool:
    """A trend costs a little less than one tone, so that it wins a tie."""
    count, rounding = len(sloped.residual), search.floor**2
    gain = count * math.log(max(flat.variance, rounding) / max(sloped.variance, rounding))
    return gain > price_of_a_tone(count) * (len(sloped.omegas) + 0.9 - len(flat.omegas))


def _trend_is_real(sloped: Fit, noise: Noise) -> bool:
    return sloped.explained_by(sloped.samples.trend_rows) > SIGNIFICANT * noise.near_zero()


def _model(search: Search, fit: Fit, noise: Noise | None, wanders: bool) -> Model:
    count, order, scale = len(fit.residual), np.argsort(fit.omegas), search.scale
    exact = search.is_exact(fit)
    colour = 1.0 if noise is None or exact else noise.near_zero() / noise.variance
    # Rounding is no white noise, and does not average out.
    variance = fit.variance * fit.inflation * (1.0 if exact else colour / count)
    # Less than one cycle of a strong tone fits many other signals just as well.
    unfinished = (fit.omegas < math.pi) & (np.abs(fit.phasors) ** 2 > _STRONG * fit.variance)
    blurred = not exact and (
        bool(unfinished.any())
        or fit.inflation > _DOUBTFUL_INFLATION
        or colour > max(1, count / _FEWEST_INDEPENDENT)
    )
    deviation = scale * max(math.sqrt(fit.variance), search.least_noise)
    named = [] if exact or noise is None else named_tones(fit)
    steps = sorted(zip(fit.samples.steps, fit.coefficients[1:].tolist(), strict=False))
    return Model(
        level=search.offset + scale * float(fit.coefficients[0]),
        level_std=scale * math.sqrt(variance),
        noise=deviation,
        slow_noise=deviation * math.sqrt(colour),
        forecast=deviation * math.sqrt(colour * fit.leverage(_AHEAD)),
        count=count,
        exact=exact,
        blurred=blurred or wanders,
        origin=search.origin,
        half_span=search.half_span,
        swing=scale * float(np.ptp(fit.samples.values)),
        omegas=tuple((fit.omegas[order] / search.half_span).tolist()),
        phasors=tuple((scale * fit.phasors[order]).tolist()),
        named=tuple(Tone(omega / search.half_span, scale * size) for omega, size in named),
        steps=tuple((search.origin + search.half_span * at, scale * size) for at, size in steps),
        trend=tuple((scale * fit.coefficients[fit.samples.trend_rows]).tolist()),
        changing=search.ends_in_outliers(),
    )
