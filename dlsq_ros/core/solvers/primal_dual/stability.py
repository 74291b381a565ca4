"""How fast the whole sampled network converges, with every neighbour's message equally late."""

import math

import numpy as np
from scipy import sparse

from ...arrays import Array
from ...graph import Digraph
from .solver import step_matrix
from .tuning import Tuning

_LARGEST_DENSE = 400
_BURST = 25


def spectral_radius(
    graph: Digraph, rows: list[Array], tuning: Tuning, delay: int, ticks: int
) -> float:
    """The error's factor per tick; below 1 is stable.

    Exact for a small system. A large one is run for `ticks` from a random state instead.
    """
    size = rows[0].shape[1]
    transition = _transition(graph, rows, tuning, delay)
    if transition.shape[0] <= _LARGEST_DENSE:
        values = np.linalg.eigvals(transition.toarray())
        # Adding one vector to every v changes nothing: m eigenvalues at 1 that do not count.
        return float(np.abs(values[np.argsort(np.abs(values - 1))[size:]]).max())
    state = np.random.default_rng(0).standard_normal(transition.shape[0])
    growth = []
    for _ in range(max(4, ticks // _BURST)):
        for _ in range(_BURST):
            state = transition @ state
        duals = state.reshape(-1, 2, size)[:, 1]
        duals -= duals.mean(axis=0)
        length = float(np.linalg.norm(state))
        if not 0 < length < math.inf:
            return 0.0 if length == 0 else math.inf
        state /= length
        growth.append(math.log(length))
    return math.exp(float(np.mean(growth[len(growth) // 2 :])) / _BURST)


def _transition(graph: Digraph, rows: list[Array], tuning: Tuning, delay: int) -> sparse.csr_matrix:
    width = 2 * rows[0].shape[1]
    steps = [step_matrix(own, tuning) for own in rows]
    own_part = sparse.block_diag(
        [
            sparse.csr_matrix(step[:, :width] + degree * step[:, width : 2 * width])
            for step, degree in zip(steps, graph.in_degrees, strict=True)
        ]
    )
    coupling = sparse.block_diag([sparse.csr_matrix(step[:, width : 2 * width]) for step in steps])
    heard_part = -coupling @ sparse.kron(sparse.csr_matrix(graph.adjacency), sparse.identity(width))
    if delay == 0:
        return sparse.csr_matrix(own_part + heard_part)
    count = own_part.shape[0]
    between = sparse.csr_matrix((count, (delay - 1) * count))
    newest = sparse.hstack([own_part, between, heard_part])
    return sparse.vstack([newest, sparse.eye(delay * count, (delay + 1) * count)]).tocsr()
