"""The default rejector: many simple estimates of the level, and a judge that picks among them."""

from .estimator import SpectralOptions

__all__ = ["SpectralOptions"]
