"""The option that the paper's two observers share."""

from dataclasses import dataclass

from ..core.options import option
from ..rejection.interface import RejectionOptions


@dataclass(frozen=True)
class ObserverOptions(RejectionOptions):
    compensated: bool = option(
        False,
        "flag",
        "Pass on the sample minus the estimated tones, as the paper prints it, instead of the "
        "observer's constant state. Same limit, but the noise goes straight through.",
    )
