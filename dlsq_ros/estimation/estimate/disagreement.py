"""Rows that disagree widen the error bar, are reported, and where the data can tell are named."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.factor import (
    DOUBTFUL,
    LEVEL,
    MODEL,
    MOVED,
    ROWS,
    SOURCE,
    TRUST,
    UNCHANGED,
    WEIGHT,
    Factor,
    largest_variance,
    levels_at,
)
from ..core.health import Alarm, Trouble
from ..core.text import listed
from ..models import MODELS
from ..models.range import Range
from .fit import Fit
from .residuals import (
    ROUNDING,
    SIGNIFICANT,
    SUSPECTS,
    Noise,
    Persistence,
    culprit,
    explained_by_each,
    worst_first,
)
from .result import Probe

#: A row that was left out is taken back once it is within so many standard deviations.
_RECOVERED = 4.0
#: The solution without a suspect lies within so many standard errors.
_REACH = 2.0
#: So many rows must have moved before one that never did is left out. One could be the fault.
_WITNESSES = 2
_RANGE = [type(model) for model in MODELS].index(Range)

#: Solves again with only the rows of a mask.
Refit = Callable[[Array], Fit | Alarm]


class Verdict(NamedTuple):
    #: The fit to go on with, and the `source_id` of each row that it leaves out.
    fit: Fit
    excluded: tuple[float, ...] = ()
    #: (m,): the term of the covariance; None for zero.
    variances: "Array | None" = None
    alarms: tuple[Alarm, ...] = ()
    #: Whether RSS is large enough for some row to be wrong.
    is_suspicious: bool = False
    #: Whether a sensor that seems dead was left out.
    has_lost_rows: bool = False


class _Residuals:
    """A fit's residuals against its noise. Rows may be off by `tolerance` times their errors."""

    def __init__(self, fit: Fit, tolerance: float) -> None:
        self.fit = fit
        self._tolerance = tolerance
        z = fit.weights * fit.levels
        self._rounding = ROUNDING**2 * float(z.dot(z))
        expected = abs(float(fit.variances.dot(fit.problem.spare_shares)))
        self._expected = tolerance**2 * expected + self._rounding
        #: A single row at 5 deviations hides in the RSS of many, so this is lower than `noise`.
        self.is_suspicious = bool(fit.spare) and fit.rss > self._expected * min(
            2.0, SIGNIFICANT**2 / fit.spare
        )

    def look_closer(self) -> None:
        fit = self.fit
        largest = self._tolerance**2 * largest_variance(fit.variances, fit.table) + self._rounding
        self.noise = Noise(self._expected, min(largest, self._expected))
        leverages = fit.problem.leverages
        self.suspects = worst_first(fit.residuals, leverages, fit.table[SOURCE] != 0)
        residuals = fit.residuals[self.suspects]
        leverages = leverages[self.suspects]
        self.explained = explained_by_each(residuals, leverages)
        # var(e) = d^2 (1 - 2h) + h'Ch, for a row h of variance d^2, and the covariance C of y.
        rows = fit.problem.rows[self.suspects]
        fitted = np.sum((rows @ fit.noise_covariance()) * rows, axis=1)
        variances = np.abs(fit.variances[self.suspects] * (1 - 2 * leverages) + fitted)
        variances = self._tolerance**2 * variances + self._rounding + 1e-290
        self.studentised = (self.explained > 0) * np.abs(residuals) / np.sqrt(variances)

    def disagree(self, limit: float = SIGNIFICANT) -> bool:
        return not self.noise.explains(self.fit.rss) or self.studentised.max(initial=0.0) > limit

    def variances(self, blamed: "Array | None" = None) -> Array:
        """The excess RSS / (n - m) P, as in any regression; but it must reach `blamed` too.

        A row of high leverage moves y by far more than its residual shows.
        """
        fit = self.fit
        variances = self.noise.excess(fit.rss) / fit.spare * fit.problem.unit_variances
        return variances if blamed is None else np.maximum(variances, (blamed / _REACH) ** 2)

    def pull_of_suspects(self) -> Array:
        """(m,): how far y moves without a row, G e / (1 - h), for those that explain most RSS."""
        fit = self.fit
        is_likely = (self.explained > fit.rss / 2) | (self.studentised > SIGNIFICANT)
        rows = self.suspects[is_likely & (self.explained >= 0.5 * self.explained.max(initial=0.0))]
        deleted = fit.residuals[rows] / np.maximum(fit.problem.spare_shares[rows], 1e-9)
        return np.abs(fit.problem.inverse[:, rows] * deleted).max(axis=1, initial=0.0)


class RowTest:
    """With `excludes`, a row that the others single out is left out."""

    def __init__(self, excludes: bool) -> None:
        self._excludes = excludes
        self._persistence = Persistence()
        self._excluded = 0.0

    def review(
        self, now: float, fit: Fit, refit: Refit, has_suspects: bool, tolerance: float
    ) -> Verdict:
        residuals = _Residuals(fit, tolerance)
        earlier, self._excluded = self._excluded, 0.0
        if not residuals.is_suspicious:
            self._persistence.has_lasted(now, False)
            return Verdict(fit)
        residuals.look_closer()
        disagree = residuals.disagree(_RECOVERED if earlier else SIGNIFICANT)
        has_lasted = self._persistence.has_lasted(now, disagree)
        if not disagree:
            return Verdict(fit, (), residuals.variances(), is_suspicious=True)

        if verdict := _blame_common_offset(residuals, has_lasted):
            return verdict
        if has_suspects and (verdict := _blame_unchanged(residuals, refit, tolerance, has_lasted)):
            return verdict
        blamed = self._single_out(residuals, refit, earlier) if has_suspects else None
        if blamed is None:
            return _widened(residuals, Alarm(Trouble.DISAGREEMENT) if has_lasted else None)
        name = _name_of(fit, [blamed])
        if self._excludes and isinstance(rest := refit(_without(fit, [blamed])), Fit):
            self._excluded = float(fit.table[SOURCE, blamed])
            return _of_the_rest(rest, (self._excluded,), Alarm(Trouble.EXCLUDED, name), tolerance)
        return _widened(residuals, Alarm(Trouble.MISFIT, name) if has_lasted else None)

    def _single_out(self, residuals: _Residuals, refit: Refit, earlier: float) -> int | None:
        """The index of the one row that is wrong. That of `earlier` stays so while it can."""
        fit = residuals.fit
        suspects = residuals.suspects.tolist()
        left = (fit.rss - residuals.explained).tolist()
        if self._excludes and fit.curvature is not None:
            # A range that is far off bends the fit so much that linearising misleads.
            refits = (refit(_without(fit, [row])) for row in suspects)
            left = [one.rss if isinstance(one, Fit) else fit.rss for one in refits]
        for row, rss in zip(suspects, left, strict=True):
            if fit.table[SOURCE, row] == earlier and residuals.noise.explains(rss):
                return int(row)
        noise = residuals.noise if fit.has_sigma else None
        found = culprit(fit.rss, left, fit.count, fit.spare, noise)
        return None if found is None else int(suspects[found])


def _widened(residuals: _Residuals, alarm: Alarm | None, pull: "Array | None" = None) -> Verdict:
    variances = residuals.variances(residuals.pull_of_suspects() if pull is None else pull)
    return Verdict(residuals.fit, (), variances, (alarm,) if alarm else (), is_suspicious=True)


def _of_the_rest(rest: Fit, excluded: tuple[float, ...], alarm: Alarm, tolerance: float) -> Verdict:
    """The rows that are left may still disagree a little."""
    residuals = _Residuals(rest, tolerance)
    variances = None
    if residuals.is_suspicious:
        residuals.look_closer()
        variances = residuals.variances()
    return Verdict(rest, excluded, variances, (alarm,), is_suspicious=True)


def _blame_unchanged(
    residuals: _Residuals, refit: Refit, tolerance: float, has_lasted: bool
) -> Verdict | None:
    """A few rows that have read the same since their start, among live ones, may be unplugged."""
    fit = residuals.fit
    rows = np.flatnonzero(fit.table[TRUST] == UNCHANGED).tolist()
    count = fit.table[ROWS, rows].sum()
    if not (0 < count <= SUSPECTS and 2 * count < fit.count and fit.table[SOURCE, rows].all()):
        return None
    rest = refit(_without(fit, rows))
    if not isinstance(rest, Fit) or not (
        residuals.noise.explains(rest.rss) or rest.rss < 0.01 * fit.rss
    ):
        return None
    name = _name_of(fit, rows)
    if has_lasted and rest.table[MOVED].sum() > _WITNESSES - 0.5:
        excluded = tuple(fit.table[SOURCE, rows].tolist())
        verdict = _of_the_rest(rest, excluded, Alarm(Trouble.DEAD, name), tolerance)
        return verdict._replace(has_lost_rows=True)
    alarm = Alarm(Trouble.UNCHANGED, name) if has_lasted else None
    return _widened(residuals, alarm, np.maximum(abs(rest.y - fit.y), residuals.pull_of_suspects()))


def _blame_common_offset(residuals: _Residuals, has_lasted: bool) -> Verdict | None:
    """One offset on all ranges may explain more than one bad row does."""
    fit = residuals.fit
    if fit.factor.places is None or fit.spare < 2:
        return None
    ranges = fit.weights * (fit.factor.places[MODEL, fit.used] == _RANGE)
    pull = fit.problem.inverse @ ranges
    unexplained = ranges - fit.problem.rows @ pull
    offset = unexplained @ fit.residuals / (unexplained @ unexplained + 1e-200)
    explained = offset * (unexplained @ fit.residuals)
    is_cure = residuals.noise.explains(fit.rss - explained)
    if not is_cure or explained < residuals.explained.max(initial=0.0):
        return None
    words = f"{'long' if offset > 0 else 'short'} by about {abs(offset):.2g}"
    alarm = Alarm(Trouble.RANGE_OFFSET, words) if has_lasted else None
    return _widened(residuals, alarm, np.abs(offset * pull))


def _without(fit: Fit, rows: list[int]) -> Array:
    """The mask of a fit's rows, less some. `rows` count among those that it uses."""
    used = fit.used.copy()
    used[np.flatnonzero(used)[rows]] = False
    return used


def _name_of(fit: Fit, rows: list[int]) -> str:
    return listed(sorted(map(fit.factor.name_of, fit.table[SOURCE, rows].tolist())))


def suspects_in(now: float, factor: Factor, probe: Probe) -> Array:
    """Indices of the named rows that `RowTest` may have to look at, and so must not be merged."""
    table = factor.table
    rows = table[WEIGHT, :, None] * factor.H
    levels = levels_at(now, table) if factor.moves else table[LEVEL]
    residuals = table[WEIGHT] * levels - rows @ probe.y
    leverages = np.sum((rows @ probe.unit_covariance) * rows, axis=1)
    named = (table[SOURCE] != 0) & (table[TRUST] > DOUBTFUL)
    unchanged = np.flatnonzero(named & (table[TRUST] == UNCHANGED))[:SUSPECTS]
    return np.union1d(worst_first(residuals, leverages, named), unchanged)
