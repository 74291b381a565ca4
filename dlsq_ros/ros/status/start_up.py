"""While a network starts, one line says what it waits for."""

import math

from dlsq_ros.estimation.agent.report import AgentReport
from dlsq_ros.estimation.core.text import listed

from ..process import printable
from .outcome import Outcome

#: Seconds after which the start is over, whatever is still missing.
_LONGEST = 30.0
#: Seconds that the agents may take to come up and find each other.
_DISCOVERY = 8.0
#: A trouble that is none of the usual waits ends the start once it has lasted so many seconds.
_LASTING = 3.0


def _is_down(report: AgentReport) -> bool:
    return report.status == "stopped"


def _lacks_samples(report: AgentReport) -> bool:
    return bool(report.channels) and report.sensor_age is None


def _lacks_a_neighbour(report: AgentReport) -> bool:
    return None in report.neighbour_ages.values()


def _is_unsettled(report: AgentReport) -> bool:
    return any(channel.doubt for channel in report.channels)


#: What a start goes through, in order. Each has the words for the agents that are not yet past it.
_STAGES = (
    (_is_down, "waiting for {} to come up"),
    (_lacks_samples, "waiting for the first samples at {}"),
    (_lacks_a_neighbour, "waiting for the neighbours of {}"),
    (_is_unsettled, "waiting for the readings at {} to settle"),
)


class StartUp:
    def __init__(self) -> None:
        self.is_over = False
        #: Which of the waits it is in. It mostly rises.
        self.stage = 0
        self._usual_at = math.inf

    def line(self, outcome: Outcome, seconds: float) -> str:
        """Empty once the start is over. `seconds` count from its beginning."""
        troubled = {name: one for name, one in outcome.agents.items() if one.status != "ok"}
        has_error = any(one.status == "error" for one in troubled.values())
        self.is_over |= not troubled or seconds > (_DISCOVERY if has_error else _LONGEST)
        if self.is_over:
            return ""
        self.stage, waiting_for = _first_wait(troubled)
        if self.stage < len(_STAGES) or self._usual_at == math.inf:
            self._usual_at = seconds
        self.is_over = seconds - self._usual_at > _LASTING
        return "" if self.is_over else printable(f"starting: {waiting_for}")


def _first_wait(troubled: dict[str, AgentReport]) -> tuple[int, str]:
    for stage, (is_waiting, words) in enumerate(_STAGES):
        if names := [name for name, report in troubled.items() if is_waiting(report)]:
            return stage, words.format(listed(names))
    return len(_STAGES), "waiting for the answer to settle"
