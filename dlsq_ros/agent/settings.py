"""Everything one agent needs to know: its role, its methods, and how to read its sensor."""

from dataclasses import dataclass

from ..sensing.calibration import Calibration
from ..solvers.interface import SolverOptions
from ..solvers.role import Role


@dataclass(frozen=True, eq=False, kw_only=True)
class AgentSettings(Role):
    #: One name per row.
    channels: tuple[str, ...] = ()
    solver: SolverOptions
    #: One per row, or empty for readings that are taken as they come.
    calibrations: tuple[Calibration, ...] = ()
