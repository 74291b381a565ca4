"""Switches one of the estimator's rules off. Each returns its first argument, adjusted."""

from contextlib import nullcontext
from unittest import mock

from dlsq_ros.estimation.rejection.spectral import (
    backtest,
    bank,
    estimator,
    start_up,
    tones,
    verdict,
)

#: By name, the module that calls it.
RULES = {
    name: module
    for module in (tones, bank, backtest, verdict, start_up, estimator)
    for name in vars(module)
    if name.startswith(("with_", "without_", "only_"))
}


def switched_off(rule):
    """A context manager. None switches nothing off."""
    if rule is None:
        return nullcontext()
    return mock.patch.object(RULES[rule], rule, lambda first, *_, **__: first)
