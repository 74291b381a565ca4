"""No rejection: the level is the latest sample."""

from dataclasses import dataclass

from .interface import RejectionOptions, Rejector


@dataclass(frozen=True)
class LatestOptions(RejectionOptions):
    method = "none"

    def build(self) -> Rejector:
        return Latest()


class Latest(Rejector):
    def update(self, time: float, value: float) -> None:
        self.level = value
