"""Works out once, from the whole network, what every primal_dual agent needs."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...core.arrays import Array
from ...core.graph import Digraph
from ...core.least_squares import Factorisation
from ...core.wire import digest
from ...role import Role
from ...samples import limits
from ...solvers.interface import Design
from .stability import spectral_radius
from .surrogate import DELAYS, best_gains
from .tuning import Tuning, tuning_for

_MOST_BACK_OFFS = 12
_SHORTEST_CHECK, _LONGEST_CHECK = 1000, 6000  # ticks
#: Ticks times agents times unknowns, past which a check is cut down to the shortest.
_MOST_WORK = 1e8
_TOLERANCE = 1e-6
#: Agents, past which it takes too long to try the network without each.
_MOST_DETOURS = 300


def design(roles: Sequence[Role], given: Digraph, printed: Tuning | None) -> Design:
    """With `printed` gains, only their effect is worked out. The roles' rows have full rank."""
    rows = [role.weighted_rows for role in roles]
    longest = int(max(_SHORTEST_CHECK, _MOST_WORK / (len(rows) * roles[0].dimension)))
    if printed is None:
        graph = given.balanced()
        tuning, radius, gains = _designed(graph, rows, min(longest, _LONGEST_CHECK))
        facts = {"gains": "designed: kappa1 {:.4g}, kappa2 {:.4g}, g {:.4g}".format(*gains)}
    else:
        graph = given
        tuning = printed
        gains = ()
        radius = spectral_radius(graph, rows, printed, 0, min(longest, 4 * _LONGEST_CHECK))
        facts = {"gains": "as given, in the paper's equations"}
    problem = [own.tolist() for own in rows], graph.adjacency[graph.adjacency > 0].tolist()
    links = np.flatnonzero(given.adjacency).tolist()
    stable = radius < 1
    tuning = replace(
        _with_detours(_with_figures_of_h(tuning, rows), roles, graph),
        fingerprint=digest(problem, links, _rounded(gains), printed),
        diameter=given.diameter,
        time_constant=-1 / math.log(max(radius, 0.1)) if stable else roles[0].timing.rate,
        symmetric=graph.is_symmetric(),
        balanced=printed is None or given.is_balanced(),
        stable=stable,
    )
    facts["filtering"] = limits.in_words("primal_dual solves only levels")
    if not stable:
        facts["settling"] = f"never: the error grows by {radius:.6g} times a tick"
    index = {role.name: at for at, role in enumerate(roles)}
    return Design(
        facts=facts,
        ticks=math.ceil(tuning.time_constant * -math.log(_TOLERANCE)) if stable else None,
        tuning=tuning,
        listens_to={
            role.name: {name: float(weights[index[name]]) for name in role.listens_to}
            for role, weights in zip(roles, graph.adjacency, strict=True)
        },
        warnings=tuple(_warnings(tuning, designed=printed is None)),
        influence=None if tuning.balanced else given.influence(),
    )


def _with_figures_of_h(tuning: Tuning, rows: list[Array]) -> Tuning:
    stacked = np.vstack(rows)
    in_x = stacked @ tuning.matrix if tuning.transform else stacked
    in_x_each = np.split(in_x, np.cumsum([len(own) for own in rows]))
    weakest = max(float(np.linalg.svd(in_x, compute_uv=False)[-1]), 1e-20)
    inverse = Factorisation(stacked).inverse
    return replace(
        tuning,
        reach=math.sqrt(len(stacked)) / weakest,
        curvature=weakest**2 / len(rows),
        weakest=weakest,
        rows=len(stacked),
        covariance=() if tuning.transform else tuple((inverse @ inverse.T).ravel().tolist()),
        heaviest=max(float(np.linalg.norm(own, 2)) for own in in_x_each if len(own)) ** 2
        / weakest**2,
        spreads=tuple(np.linalg.norm(inverse, axis=1).tolist()),
        alike_spreads=tuple(np.abs(inverse).sum(axis=1).tolist()),
    )


def _with_detours(tuning: Tuning, roles: Sequence[Role], graph: Digraph) -> Tuning:
    """What the others need to know to bound their error while one agent is dead."""
    if not (1 < graph.size <= _MOST_DETOURS and graph.is_symmetric()):
        return tuning
    keystones = []
    detour = 1
    for at, role in enumerate(roles):
        if (rest := graph.without(at)).components().any():
            keystones.append(digest(role.name))
        else:
            detour = max(detour, rest.diameter)
    return replace(tuning, detour=max(detour, graph.diameter), keystones=tuple(keystones))


def _warnings(tuning: Tuning, designed: bool) -> Iterator[str]:
    cure = "use relay" if designed else "leave the gains out to have them designed"
    if not tuning.stable:
        yield f"the solver is unstable and will diverge on this network; {cure}"
    if not tuning.balanced:
        yield f"the graph is not balanced, so the answer will be biased; {cure}"


def _designed(
    graph: Digraph, rows: list[Array], longest: int
) -> tuple[Tuning, float, tuple[float, ...]]:
    """The tuning, the error's factor per tick, and kappa1, kappa2 and g."""
    kappa1, kappa2, curvature, hoped = best_gains(graph.eigenvalues())
    transform = math.sqrt(graph.size * curvature) * _whitening(np.vstack(rows))
    whitened = [own @ transform for own in rows]
    ticks = int(np.clip(10 / max(1 - hoped, 1e-9), _SHORTEST_CHECK, longest))
    for back_offs in range(_MOST_BACK_OFFS):
        # The integral action causes the oscillation, so its gain is lowered fastest.
        gains = kappa1 / 2**back_offs, kappa2 * 0.875**back_offs
        tuning = tuning_for(*gains, 1.0)
        radii = [spectral_radius(graph, whitened, tuning, delay, ticks) for delay in DELAYS]
        if max(radii) < 1:
            break
    tuning = replace(tuning, transform=tuple(transform.ravel().tolist()))
    return tuning, radii[0], (*gains, curvature)


def _whitening(rows: Array) -> Array:
    """R^-1 of rows = QR, with a positive diagonal so that it is unique."""
    lengths = np.linalg.norm(rows, axis=0)
    triangle = np.linalg.qr(rows / lengths)[1]
    return np.linalg.inv(np.sign(triangle.diagonal())[:, None] * triangle) / lengths[:, None]


def _rounded(gains: tuple[float, ...]) -> list[str]:
    """Libraries differ in the last digit of a power of two; fingerprints must not."""
    return [f"{gain:.6e}" for gain in gains]
