"""Rows are folded into a triangle on their way up a spanning tree, and the answer comes down."""

from .plugin import TreeOptions

__all__ = ["TreeOptions"]
