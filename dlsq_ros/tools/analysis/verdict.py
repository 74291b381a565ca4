"""The answer of a recorded run, whether it can be used, and if not, why not."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from dlsq_ros.estimation.agent.report import AgentReport
from dlsq_ros.estimation.core.arrays import Array
from dlsq_ros.formats.wording import named_answer, rounded

from .comparison import Comparison
from .item_summary import summarise_items
from .recorded_run import RecordedRun

#: Two values are the same within this many standard errors, or this share of their size.
_SIGMAS = 6.0
_SHARE = 1e-3
#: The share of the run, at its end, over which the answer must hold still.
_TAIL = 0.05
_MOST_NAMED = 4
#: A smaller share of the run may be the moments just after a step, which no sample shows yet.
_NOTABLE = 0.01

Colour = Literal["green", "amber", "red"]


@dataclass(frozen=True)
class Verdict:
    colour: Colour
    #: The answer itself, with its standard error.
    headline: str
    #: How far to trust it: in a few words, and then in sentences.
    state: str
    detail: str


def judge(run: RecordedRun, compared: Comparison) -> Verdict:
    """Green only if every running agent is ok at the end, or every item was weighed."""
    if run.weighs_items:
        return _of_items(run)
    reports = list(run.final_reports().values())
    is_wrong = compared.is_truth and _contradicts_the_truth(compared)
    if cause := _why_no_error_bar(reports, confirmed=compared.is_truth and not is_wrong):
        detail = f"{cause} {_last_answer(run, compared)}"
        return Verdict("amber", "No reliable answer at the end", "No standard error", detail)
    colour, state, detail = _state(run, compared, reports, is_wrong)
    return Verdict(colour, _answer_at(run, compared, -1), state, detail + _time_wrong(compared))


def _state(
    run: RecordedRun, compared: Comparison, reports: list[AgentReport], is_wrong: bool
) -> tuple[Colour, str, str]:
    if warnings := [report.message for report in reports if report.status != "ok"]:
        who = f"{len(warnings)} of {len(reports)} agents warn at the end"
        return "amber", "With a warning", f"{who}: {_most_telling(warnings)}."
    if is_wrong:
        detail = f"The answer is over {_SIGMAS:g} standard errors from {compared.compared_with}."
        return "red", "The error bars do not hold", detail
    if run.scenario and (run.scenario.motion or run.scenario.track):
        detail = f"This is the answer at the end. {_range(run, compared)}{_coverage(compared)}"
        return "green", "Tracking", detail
    if (since := _still_since(compared)) is None:
        detail = f"It was still changing when the run ended. {_range(run, compared)}"
        return "amber", "The answer moves", detail.strip()
    detail = f"The answer held from {since:.1f} s on{_accuracy(compared)}. {_range(run, compared)}"
    return "green", "Converged", detail.strip()


def _of_items(run: RecordedRun) -> Verdict:
    summary = summarise_items(run)
    if not run.items:
        detail = (
            f"The agents saw no {summary.unknown} rise above {summary.above:g} and leave again."
        )
        return Verdict("amber", "No items", "Nothing was weighed", detail)
    if not summary.failed:
        return Verdict("green", summary.headline, "Every item was weighed", summary.detail)
    state = f"{len(summary.failed)} of {len(run.items)} could not be weighed"
    first = summary.failed[0]
    detail = f"The first is item {first.number}: {first.reason}. {summary.detail}"
    return Verdict("amber", summary.headline, state, detail.strip())


def _answer_at(run: RecordedRun, compared: Comparison, moment: int) -> str:
    """Of many unknowns, the first is taken to be the one that is asked for."""
    names = run.unknowns()
    shown = names if len(names) <= _MOST_NAMED else names[:1]
    answer = named_answer(shown, compared.middle[moment], compared.bar[moment], as_equations=True)
    return answer if shown is names else f"{answer}, and {len(names) - 1} more unknowns"


def _last_answer(run: RecordedRun, compared: Comparison) -> str:
    if len(moments := np.flatnonzero(_has_a_bar(compared)[:-1])):
        answer = _answer_at(run, compared, moments[-1])
        return f"The last answer with one, at {compared.times[moments[-1]]:.1f} s, was {answer}."
    estimate = named_answer(run.unknowns(), compared.middle[-1], None, as_equations=True)
    return f"The last estimate was {estimate}."


def _has_a_bar(compared: Comparison) -> Array:
    return np.isfinite(compared.bar + compared.middle).all(axis=1)


def _coverage(compared: Comparison) -> str:
    return f"There is a standard error for {_has_a_bar(compared).mean():.0%} of the run."


def _time_wrong(compared: Comparison) -> str:
    """A run that ends well may have been wrong on the way."""
    if not compared.is_truth or compared.reference is None:
        return ""
    is_wrong = np.abs(compared.middle - compared.reference) > _slack(
        compared.reference, compared.bar
    )
    share = (is_wrong.any(axis=1) & _has_a_bar(compared)).mean()
    words = f" For {share:.0%} of the run it was over {_SIGMAS:g} standard errors from the truth."
    return words if share >= _NOTABLE else ""


def _range(run: RecordedRun, compared: Comparison) -> str:
    """Of the first unknown, if it changed by more than its error bars can explain."""
    known = _has_a_bar(compared)
    values = compared.middle[known, 0]
    bars = compared.bar[known, 0]
    if not known.any():
        return ""
    low = (values + _slack(values, bars)).argmin()
    high = (values - _slack(values, bars)).argmax()
    if values[high] - values[low] <= _slack(values[[low, high]], bars[[low, high]]).sum():
        return ""
    roughly = (values[high] - values[low]) / 10
    least, most = (rounded(values[at], max(bars[at], roughly)) for at in (low, high))
    return f"During the run, {run.unknowns()[0]} ranged from {least} to {most}. "


def _accuracy(compared: Comparison) -> str:
    """Only against the truth: agreement with anything else says nothing of accuracy."""
    if not compared.is_truth or compared.reference is None:
        return ""
    finals = np.array([one[-1] for one in compared.estimates.values()])
    error = np.nanmax(np.abs(finals - compared.reference[-1]))
    return f", and ended within {error:.2g} of {compared.compared_with}"


def _why_no_error_bar(reports: list[AgentReport], confirmed: bool) -> str:
    """Early versions said ok with no error bar. That counts only if the truth `confirmed` it."""
    if not reports:
        return "No agent's status was recorded at the end."
    doubts = [
        "ok, but with no error bar" if report.status == "ok" else report.message
        for report in reports
        if report.std_error is None and not (confirmed and report.status == "ok")
    ]
    if not doubts:
        return ""
    return f"{len(doubts)} of {len(reports)} agents give none: {_most_telling(doubts)}."


def _most_telling(messages: list[str]) -> str:
    """The longest message is usually that of the agent at fault."""
    return max(messages, key=len).rstrip(".")


def _slack(values: Array, bars: Array) -> Array:
    rounding = 1e-9 * np.abs(np.nan_to_num(values)).max(initial=0.0)
    return np.fmax(_SIGMAS * bars, _SHARE * np.abs(values)) + rounding


def _contradicts_the_truth(compared: Comparison) -> bool:
    assert compared.reference is not None
    known = np.flatnonzero(np.isfinite(compared.reference + compared.middle).all(axis=1))
    if not len(known):
        return False
    truth = compared.reference[known[-1]]
    middle = compared.middle[known[-1]]
    return bool((np.abs(middle - truth) > _slack(truth, compared.bar[known[-1]])).any())


def _still_since(compared: Comparison) -> float | None:
    """The time from which the answer stays at its final value; None if that is too late."""
    final = compared.middle[-1]
    is_there = (np.abs(compared.middle - final) <= _slack(final, compared.bar[-1])).all(axis=1)
    first = int(np.flatnonzero(~is_there).max(initial=-1)) + 1
    return float(compared.times[first]) if first <= (1 - _TAIL) * len(is_there) else None
