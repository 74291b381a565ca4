"""The paper's comparison: subtract the washout s / (s + d) of the signal."""

import math
from dataclasses import dataclass

from ..core.options import option
from ..rejection.interface import RejectionOptions, Rejector
from .audit import Audit


@dataclass(frozen=True)
class WashoutOptions(RejectionOptions):
    method = "washout"

    cutoff: float = option(0.4, "positive", "The washout's corner d, in rad/s.")

    def build(self) -> Rejector:
        return Washout(self.cutoff)


class Washout(Rejector):
    """What is left is the low-pass d / (s + d), which damps a tone but never removes it."""

    def __init__(self, cutoff: float) -> None:
        self._cutoff = cutoff
        self._audit = Audit(math.tau / cutoff)
        self._previous: tuple[float, float] | None = None

    def update(self, time: float, value: float) -> None:
        if self._previous is None:
            self.level = value
        else:
            then, earlier = self._previous
            share = -math.expm1(-self._cutoff * (time - then))
            self.level += share * ((value + earlier) / 2 - self.level)
        self._previous = time, value
        self.level_std, self.doubt = self._audit.judge(time, value, self.level)
        self.residual = self._audit.residual
