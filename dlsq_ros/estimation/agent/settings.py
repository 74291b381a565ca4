"""Everything one agent needs to know: its role, its methods, and how to read its sensor."""

from dataclasses import dataclass, field

from ..items.item import ItemOptions
from ..role import Role
from ..sensing.calibration import Calibration
from ..solvers.interface import SolverOptions
from .calibrated import Calibrated


@dataclass(frozen=True, eq=False, kw_only=True)
class AgentSettings(Role):
    #: One name per row.
    channels: tuple[str, ...] = ()
    solver: SolverOptions
    #: One per row, or empty for readings that are taken as they come.
    calibrations: tuple[Calibration, ...] = ()
    #: By unknown, for those that `dlsq calibrate` had known loads of.
    calibrated: dict[str, Calibrated] = field(default_factory=dict)
    #: If set, each load that passes gives one result.
    items: ItemOptions | None = None
