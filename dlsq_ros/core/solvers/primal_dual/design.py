"""Works out once, from the whole network, what every primal_dual agent needs."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...graph import Digraph
from ...wire import digest
from .solver import PrimalDualOptions, tuning_for
from .stability import spectral_radius
from .surrogate import DELAYS, best_gains
from .tuning import Tuning

_MOST_BACK_OFFS = 12
_LONGEST_CHECK = 6000  # ticks


@dataclass(frozen=True)
class Design:
    #: With the weights that the agents use.
    graph: Digraph
    tuning: Tuning
    #: The error's factor per tick on a perfect network.
    radius: float
    #: Designed kappa1, kappa2 (per tick) and g; None if the gains were given.
    designed: tuple[float, float, float] | None = None


def design(graph: Digraph, rows: list[Array], options: PrimalDualOptions, rate: float) -> Design:
    """`rows` holds each agent's weighted H_i; together they have full rank."""
    printed = options.printed_tuning(rate)
    if printed is None:
        result = _designed(graph.balanced(), rows)
    else:
        result = Design(
            graph, printed, spectral_radius(graph, rows, printed, 0, 4 * _LONGEST_CHECK)
        )
    stacked = np.vstack(rows)
    if result.tuning.transform:
        stacked = stacked @ np.reshape(result.tuning.transform, (stacked.shape[1], -1))
    problem = [own.tolist() for own in rows], graph.adjacency[graph.adjacency > 0].tolist()
    links = np.flatnonzero(graph.adjacency).tolist()
    weakest = float(np.linalg.svd(stacked, compute_uv=False)[-1])
    stable = result.radius < 1
    tuning = replace(
        result.tuning,
        fingerprint=digest(problem, links, _rounded(result.designed), printed),
        diameter=graph.diameter,
        time_constant=-1 / math.log(max(result.radius, 0.1)) if stable else rate,
        reach=math.sqrt(len(stacked)) / max(weakest, 1e-40),
        symmetric=result.graph.is_symmetric(),
        balanced=printed is None or graph.is_balanced(),
        stable=stable,
    )
    return replace(result, tuning=tuning)


def _designed(graph: Digraph, rows: list[Array]) -> Design:
    whitening = _whitening(np.vstack(rows))
    kappa1, kappa2, curvature, hoped = best_gains(graph.eigenvalues())
    ticks = int(np.clip(10 / max(1 - hoped, 1e-9), 1000, _LONGEST_CHECK))
    for _ in range(_MOST_BACK_OFFS):
        transform = math.sqrt(graph.size * curvature) * whitening
        tuning = replace(
            tuning_for(kappa1, kappa2, 1.0), transform=tuple(transform.ravel().tolist())
        )
        whitened = [own @ transform for own in rows]
        radii = [spectral_radius(graph, whitened, tuning, delay, ticks) for delay in DELAYS]
        gains = kappa1, kappa2, curvature
        if max(radii) < 1:
            break
        # The integral action is what oscillates, so it gives way fastest.
        kappa1, kappa2 = kappa1 / 2, kappa2 * 0.875
    return Design(graph, tuning, radii[0], gains)


def _whitening(rows: Array) -> Array:
    """R^-1 of rows = QR, with a positive diagonal so that it is unique."""
    lengths = np.linalg.norm(rows, axis=0)
    triangle = np.linalg.qr(rows / lengths)[1]
    return np.linalg.inv(np.sign(triangle.diagonal())[:, None] * triangle) / lengths[:, None]


def _rounded(gains: tuple[float, ...] | None) -> list[str]:
    """Libraries differ in the last digit of a power of two; fingerprints must not."""
    return [f"{gain:.6e}" for gain in gains or ()]
