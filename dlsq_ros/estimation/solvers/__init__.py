"""Solvers: each turns its own levels and its neighbours' messages into an estimate of y."""

from .interface import SolverOptions
from .primal_dual import PrimalDualOptions
from .relay import RelayOptions
from .tree import TreeOptions

#: By the name that `solver.method` takes. The first is the default.
SOLVERS: dict[str, type[SolverOptions]] = {
    options.method: options for options in (PrimalDualOptions, RelayOptions, TreeOptions)
}
