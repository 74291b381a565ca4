"""Picks gains on a stand-in for the network: one Laplacian mode and one curvature at a time."""

import itertools
import math

import numpy as np

from ...core.arrays import Array

#: Extra ticks by which neighbours' messages may be late.
DELAYS = (0, 2)

#: As multiples of the mean. An agent has none along whatever its own rows do not measure.
_CURVATURES = (0.0, 2.0)
_MOST_MODES = 12
_FINEST = 1 / 8  # octaves


def best_gains(eigenvalues: Array) -> tuple[float, float, float, float]:
    """kappa1, kappa2, the mean curvature g, and the worst spectral radius they leave.

    The search stays on a fixed grid, so that every machine arrives at the same numbers.
    """
    modes = _extreme_modes(eigenvalues)
    # In octaves: kappa1 + kappa2, kappa1 / (kappa1 + kappa2), and kappa1 g.
    axes = np.arange(-7.0, 1), np.arange(-13.0, 0, 2), np.arange(-16.0, 1, 2)
    candidates = np.array(list(itertools.product(*axes)))
    around = np.array(list(itertools.product((0, -1, 1), repeat=3)))
    spacing = 1.0
    while spacing >= _FINEST:
        radii = _worst_radii(candidates, modes)
        choice = int(np.round(radii, 10).argmin())
        best = candidates[choice]
        radius = float(radii[choice])
        if choice == 0:
            spacing /= 2
        candidates = np.minimum(best + spacing * around, [1, -1, 2])
    total, share, pull = np.exp2(best).tolist()
    return total * share, total * (1 - share), pull / (total * share), radius


def _extreme_modes(eigenvalues: Array) -> Array:
    """The eigenvalues that bound the rest: the slowest, the most oscillatory, the outermost."""
    values = eigenvalues.astype(complex)
    values = values[values.imag >= 0]
    if len(values) <= _MOST_MODES:
        return values
    directions = np.exp(-1j * np.linspace(0, math.pi, _MOST_MODES - 2))
    picks = {int((values * direction).real.argmax()) for direction in directions}
    picks |= {int(np.abs(values).argmin()), int(np.angle(values).argmax())}
    return values[sorted(picks)]


def _worst_radii(candidates: Array, modes: Array) -> Array:
    total, share, pull = np.exp2(candidates).T[:, :, None]
    consensus = total
    integral = total**2 * share * (1 - share)
    worst = 1 / (1 + pull[:, 0] / 2)  # the mode in which all agents agree
    for delay, curvature in itertools.product(DELAYS if len(modes) else (), _CURVATURES):
        # The state is (x, v), then their `delay` earlier values.
        size = 2 * (delay + 1)
        matrix = np.zeros((len(candidates), len(modes), size, size), dtype=complex)
        matrix[..., 2:, :-2] = np.eye(size - 2)
        matrix[..., 0, 0] = matrix[..., 1, 1] = 1.0
        for column, weight in ((0, 1.0), (size - 2, modes - 1)):
            matrix[..., 0, column] -= consensus * weight
            matrix[..., 0, column + 1] -= weight
            matrix[..., 1, column] += integral * weight
        matrix[..., 0, :] /= (1 + curvature * pull)[..., None]
        worst = np.maximum(worst, np.abs(np.linalg.eigvals(matrix)).max(axis=(1, 2)))
    return worst
