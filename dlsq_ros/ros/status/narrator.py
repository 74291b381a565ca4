"""Tells how a run goes where no table can be redrawn: in few lines, and only with news."""

import math
import re

from dlsq_ros.estimation.agent.report import AgentReport

from . import display
from .outcome import Outcome
from .start_up import StartUp

#: Lines come at most this often, in seconds.
_PERIOD = 2.0
_NEWS_SIGMAS = 6.0
_NEWS_SHARE = 1e-7
_NEWS_FACTOR = 3.0
_NUMBER = re.compile(r"(?<!\w)[-+]?\d[\d.e+-]*")


class Narrator:
    """`follows_the_answer` is false where each item gets a line, which says more."""

    def __init__(self, follows_the_answer: bool = True) -> None:
        self._follows_the_answer = follows_the_answer
        self._start_up = StartUp()
        self._told_stage = -1
        self._told: Outcome | None = None
        self._told_at = -math.inf

    def lines(self, outcome: Outcome, seconds: float) -> list[str]:
        """What to print now. `seconds` count from the run's start."""
        waiting = self._start_up.line(outcome, seconds)
        if seconds - self._told_at < _PERIOD:
            return []
        lines = self._of_the_start(waiting) if waiting else self._of_the_run(outcome, seconds)
        if lines:
            self._told_at = seconds
        return lines

    def _of_the_start(self, waiting: str) -> list[str]:
        if self._start_up.stage <= self._told_stage:
            return []
        self._told_stage = self._start_up.stage
        return [waiting]

    def _of_the_run(self, outcome: Outcome, seconds: float) -> list[str]:
        told = self._told or outcome
        pairs = [(report, told.agents[name]) for name, report in outcome.agents.items()]
        if self._told is None or any(_has_new_words(*pair) for pair in pairs):
            lines = display.lines(outcome, f"{seconds:.0f} s: {display.headline(outcome)}")
        elif self._follows_the_answer and any(_has_a_new_answer(*pair) for pair in pairs):
            lines = [f"{seconds:.0f} s: {display.summary(outcome)}"]
        else:
            return []
        self._told = outcome
        return lines


def _has_new_words(report: AgentReport, earlier: AgentReport) -> bool:
    return _NUMBER.sub("", report.message) != _NUMBER.sub("", earlier.message)


def _has_a_new_answer(report: AgentReport, earlier: AgentReport) -> bool:
    return _has_a_new_bar(report, earlier) or _has_moved(report, earlier)


def _has_a_new_bar(report: AgentReport, earlier: AgentReport) -> bool:
    pairs = zip(report.std_error or (), earlier.std_error or (), strict=False)
    return any(
        max(pair) > _NEWS_FACTOR * min(pair) and _is_visible(max(pair), report) for pair in pairs
    )


def _has_moved(report: AgentReport, earlier: AgentReport) -> bool:
    estimate = report.estimate or ()
    bars = report.std_error or [0.0] * len(estimate)
    return any(
        abs(value - old) > max(_NEWS_SIGMAS * bar, _NEWS_SHARE * abs(value))
        for value, old, bar in zip(estimate, earlier.estimate or (), bars, strict=False)
    )


def _is_visible(bar: float, report: AgentReport) -> bool:
    """Whether it is more than rounding."""
    return bar > _NEWS_SHARE * max(map(abs, report.estimate or [0.0]))
