"""What an agent writes to its log: each trouble once, and no passing one."""

from dlsq_ros.estimation.agent.report import AgentReport

from .base import BaseNode

#: A warning, or the end of one, is logged once so many reports in a row have had it.
_LASTING = 3


class StatusLog:
    def __init__(self, node: BaseNode) -> None:
        self._logger = node.get_logger()
        self._logged = self._latest = ""
        self._repeats = 0

    def note(self, report: AgentReport, is_starting: bool) -> None:
        """A warning is a normal part of starting."""
        self._repeats = self._repeats + 1 if report.status == self._latest else 1
        self._latest = report.status
        is_passing = self._repeats < _LASTING or (is_starting and report.status == "warn")
        if report.status == self._logged or (is_passing and report.status != "error"):
            return
        self._logged = report.status
        if report.status == "error":
            self._logger.error(report.message)
        elif report.status == "warn":
            self._logger.warning(report.message)
        else:
            self._logger.info("ok")
