"""Lack of fit: how far the solution moves when a part of the data is left out."""

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Array
from .triangles import Reduced, residuals

#: Where one part has nearly all the information, the move would only show how little the rest has.
#: So the rest counts as at least this share, unless it disagrees by so many standard errors.
_LEAST_REST = 0.1
_DISPUTED = 3.0


def jackknife(partitions: Sequence[Sequence[Array]], solution: Reduced, motion: Array) -> Array:
    """F (n, any), where F F' is what those moves show beyond the solution's own covariance.

    Each partition splits the whitened rows in its own way. Leaving out a part [A | b] moves the
    solution by (I - G'G)^-1 G'(b - A x) standard errors, with G = A root.
    `motion` (n, n) takes out of A what is only noise.
    """
    x, root = solution.x, solution.root
    terms = [np.zeros((len(x), 0))]
    for parts in partitions:
        if len(parts) < 2 or not root.size:
            continue
        whitened = [rows[:, :-1] @ (motion @ root) for rows in parts]
        pulls = np.array([residuals(a, x) @ g for a, g in zip(parts, whitened, strict=True)])
        leverages, axes = np.linalg.eigh(np.array([one.T @ one for one in whitened]))
        moves = np.einsum(
            "pij,pj->pi", axes, _moves(np.einsum("pij,pi->pj", axes, pulls), leverages)
        )
        _, sizes, directions = np.linalg.svd(moves, full_matrices=False)
        variances = sizes**2 * (1 - 1 / len(parts))
        terms.append(root @ directions.T * np.sqrt(np.maximum(variances - 1, 0)))
    return np.hstack(terms)


def _moves(pulls: Array, leverages: Array) -> Array:
    """pull / (1 - leverage), along each part's own axes."""
    rest = np.maximum(1 - leverages, 1e-4)
    is_disputed = (pulls**2 > _DISPUTED**2 * rest) & (leverages < 1)
    return pulls / np.where(is_disputed, rest, np.maximum(rest, _LEAST_REST))
