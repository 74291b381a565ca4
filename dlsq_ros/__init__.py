"""Distributed least squares on sensor networks, with rejection of unknown sinusoids.

The names in `__all__` are the public API. Every submodule is private and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .agent.report import AgentReport
    from .analysis.identify import identify
    from .core.errors import DlsqError, InputError
    from .rejection.interface import Tone
    from .scenario.load import load_scenario
    from .scenario.model import Scenario
    from .sensing.channel import ChannelReport
    from .simulation.simulate import simulate
    from .status.outcome import Outcome, Trace

__all__ = [
    "AgentReport",
    "ChannelReport",
    "DlsqError",
    "InputError",
    "Outcome",
    "Scenario",
    "Tone",
    "Trace",
    "identify",
    "load_scenario",
    "simulate",
]

# Imported on first use: a node must limit BLAS's threads before anything loads numpy.
_HOMES = {
    "AgentReport": "agent.report",
    "ChannelReport": "sensing.channel",
    "DlsqError": "core.errors",
    "InputError": "core.errors",
    "Outcome": "status.outcome",
    "Scenario": "scenario.model",
    "Tone": "rejection.interface",
    "Trace": "status.outcome",
    "identify": "analysis.identify",
    "load_scenario": "scenario.load",
    "simulate": "simulation.simulate",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
