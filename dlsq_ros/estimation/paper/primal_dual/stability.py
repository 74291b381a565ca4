"""How fast the whole sampled network converges, with every neighbour's message equally late."""

import math
from collections import deque

import numpy as np
from scipy import sparse

from ...core.arrays import Array
from ...core.graph import Digraph
from .dynamics import implicit_gain
from .tuning import Tuning

_LARGEST_EXACT = 400
_BURST = 25
#: An error that has grown by e to this power is taken to be unstable.
_PLAINLY_UNSTABLE = 20.0


class _Network:
    """The error's dynamics. A state is (2, agents, m): x, then v."""

    def __init__(self, graph: Digraph, rows: list[Array], tuning: Tuning) -> None:
        self.shape = 2, len(rows), rows[0].shape[1]
        self._tuning = tuning
        self._degrees = graph.in_degrees[:, None]
        self._links = sparse.csr_matrix(graph.adjacency)
        sensing = [own if len(own) else np.zeros((1, self.shape[2])) for own in rows]
        gains = [implicit_gain(own, tuning.gradient_gain) for own in sensing]
        self._rows = sparse.block_diag(list(map(sparse.coo_matrix, sensing)), format="csr")
        self._gains = sparse.block_diag(list(map(sparse.coo_matrix, gains)), format="csc")

    def step(self, state: Array, heard: Array) -> Array:
        """The next state, when each agent knows its own `state` and the others' from `heard`."""
        (x, v), tuning = state, self._tuning
        x_o = self._degrees * x - self._links @ heard[0]
        v_o = self._degrees * v - self._links @ heard[1]
        pulled = (x - tuning.consensus_gain * x_o - tuning.dual_gain * v_o).ravel()
        following = np.empty(self.shape)
        following[0].flat = pulled - self._gains @ (self._rows @ pulled)
        following[1] = v + tuning.integral_gain * x_o
        return following


def spectral_radius(
    graph: Digraph, rows: list[Array], tuning: Tuning, delay: int, ticks: int
) -> float:
    """The error's factor per tick; below 1 is stable.

    Exact for a small system. A large one is run for `ticks` from a random state instead.
    """
    network = _Network(graph, rows, tuning)
    if math.prod(network.shape) * (delay + 1) <= _LARGEST_EXACT:
        return _from_eigenvalues(network, delay)
    start = np.random.default_rng(0).standard_normal((delay + 1, *network.shape))
    history = deque(start, maxlen=delay + 1)  # the newest first
    growth = []
    for _ in range(max(4, ticks // _BURST)):
        for _ in range(_BURST):
            history.appendleft(network.step(history[0], history[-1]))
        states = np.array(history)
        states[:, 1] -= states[:, 1].mean(axis=(0, 1))  # a shift of every v changes nothing
        length = math.sqrt(np.vdot(states, states))
        if not 0 < length < math.inf:
            return 0.0 if length == 0 else math.inf
        history = deque(states / length, maxlen=delay + 1)
        growth.append(math.log(length))
        if sum(growth[1:]) > _PLAINLY_UNSTABLE:
            break
    return math.exp(float(np.mean(growth[len(growth) // 2 :])) / _BURST)


def _from_eigenvalues(network: _Network, delay: int) -> float:
    size = math.prod(network.shape) * (delay + 1)
    units = np.eye(size).reshape(size, delay + 1, *network.shape)
    columns = [np.append(network.step(unit[0], unit[-1]), unit[:-1]) for unit in units]
    values = np.linalg.eigvals(np.column_stack(columns))
    # Adding one vector to every v changes nothing: m eigenvalues at 1 that do not count.
    return float(np.abs(values[np.argsort(np.abs(values - 1))[network.shape[2] :]]).max())
