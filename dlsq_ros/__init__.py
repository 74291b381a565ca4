"""Distributed least squares on sensor networks, with rejection of unknown sinusoids.

The names in `__all__` are the public API. Every submodule is private and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .estimation.agent.report import AgentReport
    from .estimation.core.errors import DlsqError, InputError
    from .estimation.items.item import Item
    from .estimation.rejection.interface import Tone
    from .estimation.sensing.channel import ChannelReport
    from .ros.status.outcome import Outcome, Trace
    from .scenario.load import load_scenario
    from .scenario.model import Scenario
    from .tools.analysis.identify import identify
    from .tools.simulation.simulate import simulate

__all__ = [
    "AgentReport",
    "ChannelReport",
    "DlsqError",
    "InputError",
    "Item",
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
    "AgentReport": "estimation.agent.report",
    "ChannelReport": "estimation.sensing.channel",
    "DlsqError": "estimation.core.errors",
    "InputError": "estimation.core.errors",
    "Item": "estimation.items.item",
    "Outcome": "ros.status.outcome",
    "Scenario": "scenario.model",
    "Tone": "estimation.rejection.interface",
    "Trace": "ros.status.outcome",
    "identify": "tools.analysis.identify",
    "load_scenario": "scenario.load",
    "simulate": "tools.simulation.simulate",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
