"""Properties of a weighted digraph. `adjacency[i, j] > 0` when agent i listens to agent j."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import spsolve

from .arrays import Array


class Digraph:
    def __init__(self, adjacency: Array) -> None:
        self.adjacency = adjacency
        self.size = len(adjacency)
        self.in_degrees: Array = adjacency.sum(axis=1)

    def laplacian(self) -> Array:
        return np.diag(self.in_degrees) - self.adjacency

    def is_two_way(self) -> bool:
        return bool(np.array_equal(self.adjacency > 0, self.adjacency.T > 0))

    def is_symmetric(self) -> bool:
        return bool(np.allclose(self.adjacency, self.adjacency.T, rtol=1e-12, atol=0))

    def is_balanced(self) -> bool:
        return bool(np.allclose(self.in_degrees, self.adjacency.sum(axis=0), rtol=1e-9, atol=0))

    def components(self) -> Array:
        """A label per agent, shared by those who hear one another, directly or not."""
        return csgraph.connected_components(self._links, connection="strong")[1]

    def heard_by(self, agent: int) -> set[int]:
        """The agents whose messages reach `agent`, itself included."""
        return set(csgraph.breadth_first_order(self._links, agent)[0].tolist())

    @cached_property
    def diameter(self) -> int:
        """The most hops between two agents of a strongly connected graph."""
        return int(csgraph.shortest_path(self._links, unweighted=True).max())

    def without(self, agent: int) -> "Digraph":
        return Digraph(np.delete(np.delete(self.adjacency, agent, 0), agent, 1))

    def two_way_part(self) -> "Digraph":
        return Digraph(self.adjacency * (self.adjacency.T > 0))

    def influence(self) -> Array:
        """The Laplacian's left null vector, with mean 1: how much each agent's rows count."""
        weights = np.ones(self.size)
        if not self.is_balanced():
            transposed = sparse.csc_matrix(self.laplacian().T)
            weights[1:] = spsolve(transposed[1:, 1:], self.adjacency[0, 1:])
        return weights / weights.mean()

    def balanced(self) -> "Digraph":
        """The same links, weighted to be balanced with a largest in-degree of 1."""
        if self.is_two_way():  # symmetric weights stay balanced when an agent drops out
            adjacency = (self.adjacency + self.adjacency.T) / 2
        else:
            adjacency = self.influence()[:, None] * self.adjacency
        return Digraph(adjacency / (adjacency.sum(axis=1).max() or 1.0))

    def eigenvalues(self) -> Array:
        """Of the Laplacian, without the zero that every graph has."""
        solve = np.linalg.eigvalsh if self.is_symmetric() else np.linalg.eigvals
        values = solve(self.laplacian())
        return values[np.argsort(np.abs(values))[1:]]

    @cached_property
    def _links(self) -> sparse.csr_matrix:
        return sparse.csr_matrix(self.adjacency > 0)
