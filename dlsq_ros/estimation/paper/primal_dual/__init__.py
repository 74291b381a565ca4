"""The paper's solver. `design` needs scipy and the whole network, so agents never import it."""

from .plugin import PrimalDualOptions

__all__ = ["PrimalDualOptions"]
