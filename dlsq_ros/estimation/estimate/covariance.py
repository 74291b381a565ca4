"""The covariance of y, as one sum of named terms.

With the weighted rows H (n, m), G = H+ and P = (H'H)^-1, the terms of an unknown's variance are:

    term           equation                                     worked out in
    noise          G diag(s^2) G', for the levels' errors s     fit.py
    sigma          G diag(max(0, sigma^2 - s^2)) G'             fit.py
    linearisation  the curvature's error, 3 deviations away     locator.py
    common mode    mean((G e)^2) less the first two             common_mode.py
    disagreement   (RSS - what noise explains) / (n - m) P      disagreement.py
    missing rows   RSS_all (P - P_all)                          missing_rows.py
    timing         skew^2 |H y'|^2 / n P                        ../samples/filters.py
    other answer   the distance to the answer not chosen        ../samples/contest.py
    convergence    what primal_dual has still to go             ../paper/primal_dual/bound.py
    calibration    sum((e . [y, 1])^2)                          ../agent/calibrated.py
    tare           the error of the levels that were tared      ../agent/tares.py
"""

from enum import Enum

import numpy as np

from ..core.arrays import Array


class Term(Enum):
    """Users see the values. Messages number the terms by position, so add new ones last."""

    NOISE = "noise"
    SIGMA = "sigma"
    LINEARISATION = "linearisation"
    COMMON_MODE = "common mode"
    DISAGREEMENT = "disagreement"
    MISSING_ROWS = "missing rows"
    TIMING = "timing"
    OTHER_ANSWER = "other answer"
    CONVERGENCE = "convergence"
    CALIBRATION = "calibration"
    TARE = "tare"

    __hash__ = object.__hash__  # Enum's own is slow, and terms are looked up at every tick


#: A variance for each unknown. Terms that are zero may be left out.
Terms = dict[Term, list[float]]


def variances_of(terms: Terms) -> list[float]:
    return [sum(parts) for parts in zip(*terms.values(), strict=True)]


def covariance_of(terms: Terms, fitted: Array) -> Array:
    """(m, m), with the correlations of `fitted`. What exceeds its variances is independent."""
    variances = np.array(variances_of(terms))
    scales = np.sqrt(np.minimum(1.0, variances / np.maximum(fitted.diagonal(), 1e-290)))
    covariance = fitted * scales * scales[:, None]
    covariance.flat[:: len(covariance) + 1] = variances
    return covariance
