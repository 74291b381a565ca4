"""Every agent learns every row and its level, and solves the whole problem itself."""

from .plugin import RelayOptions

__all__ = ["RelayOptions"]
