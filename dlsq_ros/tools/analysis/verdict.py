"""Can the answer of a recorded run be used, and if not, why not?"""

from collections import Counter
from dataclasses import dataclass
from typing import Literal

import numpy as np

from dlsq_ros.estimation.agent.report import AgentReport
from dlsq_ros.estimation.core.arrays import Array
from dlsq_ros.ros.status.display import numbers

from .comparison import Comparison
from .recorded_run import RecordedRun

#: Two values are the same within this many standard errors, or this share of their size.
_SIGMAS = 6.0
_SHARE = 1e-3
#: The share of the run, at its end, over which the answer must hold still.
_TAIL = 0.05
#: While the answer moves, agents that are within this share of it agree.
_MOVING_SHARE = 1e-2
_MOST_NAMED = 4
_MOVES = "The agents agree, and the answer moves"


@dataclass(frozen=True)
class Verdict:
    colour: Literal["green", "amber", "red"]
    headline: str
    detail: str


def judge(run: RecordedRun, compared: Comparison) -> Verdict:
    """Green only if every running agent vouches for the answer at the end."""
    answer = _answer(run, compared)
    reports = run.final_reports()
    still_since = _still_since(compared)
    is_meant_to_move = bool(run.scenario and (run.scenario.motion or run.scenario.track))
    is_wrong = compared.is_truth and _contradicts_the_truth(compared)

    if cause := _cause_of_doubt(reports, confirmed=compared.is_truth and not is_wrong):
        moves = still_since is None and not is_meant_to_move
        return Verdict("amber", _headline_of_doubt(compared, moves), f"{cause} {answer}")
    if is_wrong and all(report.status == "ok" for report in reports.values()):
        return _contradicted(compared, answer)
    if is_meant_to_move:
        return _tracking(compared, answer)
    if still_since is None:
        return Verdict("amber", _MOVES, f"{answer} It was still changing when the run ended.")
    return _settled(compared, answer, still_since)


def _headline_of_doubt(compared: Comparison, moves: bool) -> str:
    if not moves:
        return "The agents do not vouch for the answer"
    final = compared.middle[-1]
    apart = np.nan_to_num(np.abs(_final_estimates(compared) - final))
    allowed = np.maximum(_slack(final, compared.bar[-1]), _MOVING_SHARE * np.abs(final))
    return _MOVES if (apart <= allowed).all() else "Not converged"


def _contradicted(compared: Comparison, answer: str) -> Verdict:
    detail = f"{answer} That is over {_SIGMAS:g} standard errors from {compared.compared_with}."
    return Verdict("red", "The error bars do not hold", detail)


def _tracking(compared: Comparison, answer: str) -> Verdict:
    share = np.isfinite(compared.bar[:, 0]).mean()
    return Verdict("green", "Tracking", f"{answer} Vouched for in {share:.0%} of the run.")


def _settled(compared: Comparison, answer: str, since: float) -> Verdict:
    detail = f"{answer}{_precision(compared)} It held from {since:.1f} s on"
    if compared.reference is None:
        return Verdict("green", "The agents agree", f"{detail}.")
    off = np.nanmax(np.abs(_final_estimates(compared) - compared.reference[-1]))
    detail += f", and ended within {off:.1e} of {compared.compared_with}."
    return Verdict("green", "Converged", detail)


def _precision(compared: Comparison) -> str:
    """Convergence is judged relative to the standard error, so the reader must see that too."""
    bars = compared.bar[-1]
    widest = bars[np.isfinite(bars)].max(initial=0.0)
    return f" Its standard error is up to {widest:.2g}." if widest else ""


def _final_estimates(compared: Comparison) -> Array:
    """(agents, m)."""
    return np.array([one[-1] for one in compared.estimates.values()])


def _answer(run: RecordedRun, compared: Comparison) -> str:
    pairs = list(zip(run.unknowns(), compared.middle[-1], strict=False))
    named = "; ".join(f"{name} = {numbers([value])}" for name, value in pairs[:_MOST_NAMED])
    return (
        f"{named}; and {len(pairs) - _MOST_NAMED} more."
        if len(pairs) > _MOST_NAMED
        else f"{named}."
    )


def _cause_of_doubt(reports: dict[str, AgentReport], confirmed: bool) -> str:
    """Early versions said ok with no error bar. That counts only if the truth `confirmed` it."""
    if not reports:
        return "No agent's status was recorded at the end."
    doubting = [
        "ok, but with no error bar" if report.status == "ok" else report.message
        for report in reports.values()
        if report.std_error is None and not (confirmed and report.status == "ok")
    ]
    if not doubting:
        return ""
    # The longest message is usually that of the agent at fault.
    message = max(Counter(doubting), key=len)
    return f"{len(doubting)} of {len(reports)} agents give no error bar: {message}."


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
