"""One result for each item, against a checkweigher with a photo eye and the best Hann mean."""

import tempfile
from dataclasses import astuple

import numpy as np
from measuring import has_data, print_table

from harness import lines
from harness.networks import DATA

SEEDS = 3
RANDOM_LINES = 200


def main():
    print_table(
        ("Line", "Error", "Width", "Miscounted", "No value", "Wrong", "Within two bars"),
        map(scored, lines.KINDS),
    )
    print_table(
        ("Random lines", "Items", "Miscounted", "No value", "Wrong", "Within two bars"),
        [random_lines()],
    )
    if has_data(*lines.RECORDINGS):
        print_table(
            ("Recording", "Stays", "Items", "Greatest miss, in bars"), map(played, lines.RECORDINGS)
        )


def scored(kind):
    made = [kind(np.random.default_rng(seed)) for seed in range(SEEDS)]
    scores = np.array([astuple(lines.judge(one, lines.weighed(one))) for one in made])
    ratios, counts = np.exp(np.log(scores[:, :2]).mean(axis=0)), scores[:, 2:5].sum(axis=0)
    return kind.__name__, *ratios, *map(int, counts), scores[:, 5].mean()


def random_lines():
    made = [lines.any_line(np.random.default_rng(seed)) for seed in range(RANDOM_LINES)]
    scores = np.array([astuple(lines.judge(one, lines.weighed(one))) for one in made])
    items = sum(len(one.masses) for one in made)
    return RANDOM_LINES, items, *map(int, scores[:, 2:5].sum(axis=0)), scores[:, 5].mean()


def played(name):
    """A bar here includes the uncertainty of the recording's own level."""
    with tempfile.TemporaryDirectory() as folder:
        stays, items = lines.play_recording(DATA, name, folder)
    misses = [
        abs(item.estimate[0] - level) / np.hypot(item.std_error[0], known_to)
        for item, (_, _, level, known_to) in zip(items, stays, strict=False)
        if not item.reason
    ]
    return name, len(stays), len(items), max(misses, default=np.inf)
