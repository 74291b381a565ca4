"""The default rejector: fits the level and however many tones there are on a sliding window."""

from .rejector import SpectralOptions

__all__ = ["SpectralOptions"]
