"""Names a fit's tones as a user would: the pieces that imitate one gliding tone count as one."""

import math

import numpy as np

from ...arrays import Array
from .sinusoids import Fit

#: Tones within this many cycles a window of the next may be pieces of one.
_ADJACENT = 3.5
#: Separate tones beat. An envelope that varies by less than this share belongs to one tone.
_STEADY_ENVELOPE = 0.2
#: Radians by which the phase of a tone that glides has left a straight line at the window's ends.
_GLIDE = 1.0
_TIMES = np.linspace(-0.9, 0.9, 128)


def named_tones(fit: Fit) -> list[tuple[float, float]]:
    """Frequencies and amplitudes in the fit's own units, slowest first."""
    order = np.argsort(fit.omegas)
    breaks = 1 + np.flatnonzero(np.diff(fit.omegas[order]) > _ADJACENT * math.pi)
    found: list[tuple[float, float]] = []
    for group in np.split(order, breaks):
        omegas, phasors = fit.omegas[group], fit.phasors[group]
        one = _as_one(fit, omegas, phasors) if len(group) > 1 else None
        found += [one] if one else zip(omegas.tolist(), np.abs(phasors).tolist(), strict=True)
    return found


def _as_one(fit: Fit, omegas: Array, phasors: Array) -> tuple[float, float] | None:
    middle = float(omegas.mean())
    joint = np.exp(1j * np.outer(_TIMES, omegas - middle)) @ phasors
    # The pieces are too few to be the whole of it: the rest is in the residual, near them.
    for omega in np.arange(max(omegas[0] - 3 * math.pi, math.pi), omegas[-1] + 10, math.pi):
        phasor = 2 * np.mean(fit.residual * np.exp(-1j * omega * fit.samples.times))
        joint += phasor * np.exp(1j * (omega - middle) * _TIMES)
    size = float(np.median(np.abs(joint)))
    steady = np.quantile(np.abs(np.abs(joint) - size), 0.8) < _STEADY_ENVELOPE * size
    # A strong tone with weak neighbours is steady too, but its phase keeps to a line.
    bend, slope, _ = np.polyfit(_TIMES, np.unwrap(np.angle(joint)), 2)
    unresolved = np.diff(omegas).min() < math.pi / 2
    return (middle + float(slope), size) if steady and (abs(bend) > _GLIDE or unresolved) else None
