"""What each kind of measurement predicts from y."""

from .bearing import Bearing
from .linear import Linear
from .model import Measure, Model
from .range import Range
from .range_difference import RangeDifference

__all__ = ["MODELS", "Measure", "Model"]

#: A model's place here travels in messages: add to the end.
MODELS: tuple[Model, ...] = (Linear(), Range(), Bearing(), RangeDifference())
