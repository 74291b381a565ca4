"""Rejectors: each takes one row's samples and finds the constant level under its tones."""

from .gradient import GradientOptions
from .interface import RejectionOptions
from .known import KnownOptions
from .latest import LatestOptions
from .spectral import SpectralOptions
from .washout import WashoutOptions

#: By the name that `rejection.method` takes. The first is the default.
REJECTORS: dict[str, type[RejectionOptions]] = {
    options.method: options
    for options in (SpectralOptions, GradientOptions, KnownOptions, WashoutOptions, LatestOptions)
}
