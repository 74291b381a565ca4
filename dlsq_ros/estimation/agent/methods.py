"""The solvers and the rejectors, by the names that a scenario gives them."""

from ..paper.gradient import GradientOptions
from ..paper.known import KnownOptions
from ..paper.primal_dual import PrimalDualOptions
from ..paper.washout import WashoutOptions
from ..rejection.interface import RejectionOptions
from ..rejection.latest import LatestOptions
from ..rejection.spectral import SpectralOptions
from ..solvers.interface import SolverOptions
from ..solvers.relay import RelayOptions
from ..solvers.tree import TreeOptions

SOLVERS: dict[str, type[SolverOptions]] = {
    options.method: options for options in (PrimalDualOptions, RelayOptions, TreeOptions)
}

#: The first is the default.
REJECTORS: dict[str, type[RejectionOptions]] = {
    options.method: options
    for options in (SpectralOptions, GradientOptions, KnownOptions, WashoutOptions, LatestOptions)
}
