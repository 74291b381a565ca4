"""Readings that belong to something else, and quick loads that must not pass for them."""

import numpy as np


def bursts(random, count, share, mean_length):
    """A mask of runs of random lengths, which take about that share of the samples."""
    mask, is_on = np.zeros(count, dtype=bool), False
    starts = share / (1 - share) / mean_length
    for at, draw in enumerate(random.random(count)):
        is_on = draw > 1 / mean_length if is_on else draw < starts
        mask[at] = is_on
    return mask


def in_turn(count, period, length):
    """A mask of the first `length` samples of every `period`, as after a multiplexer switches."""
    return np.arange(count) % period < length
