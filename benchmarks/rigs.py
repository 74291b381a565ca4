"""A whole rig's unknowns, against adding its sensors up and averaging."""

from functools import partial

import numpy as np
from measuring import has_data
from scoreboard import SEEDS, print_scores, recordings

from harness.scoreboard import rigs, scoring

NETWORKS = {
    "relay": {},
    "relay, one agent": {"one_agent": True},
    "tree": {"solver": "tree"},
    "primal_dual": {"solver": "primal_dual"},
}
LOSSY = {"faults": {"loss": 0.3, "delay": 0.05}}
TROUBLES = {
    "none": {},
    "30% loss, 50 ms of delay": LOSSY,
    "clocks hours apart": {"clocks": [0, 7200.013, -40_000.3, 1.7e9]},
    "one sensor 40 ms late": {"delays": [0, 0, 0.04, 0]},
    "an agent dies and returns": {
        "events": [{"at": 14.3, "stop": "a3"}, {"at": 22, "start": "a3"}]
    },
}


def main():
    made = {
        kind.__name__: [kind(np.random.default_rng(seed)) for seed in SEEDS] for kind in rigs.KINDS
    }
    recorded = recordings("rigs") if has_data("rigs") else {}
    for name, options in NETWORKS.items():
        print_scores(f"Made; {name}", made, partial(scoring.score, **options))
        if recorded:
            twists = partial(scoring.score, expect_misfit=True, **options)  # as real boards do
            print_scores(f"Recorded; {name}", recorded, twists)
    four_cells = {name: made[name][:1] for name in ("tank", "person", "belt")}
    for name, options in TROUBLES.items():
        print_scores(f"relay; {name}", four_cells, partial(scoring.score, **options))
    lossy_tree = partial(scoring.score, solver="tree", **LOSSY)
    print_scores("tree; 30% loss, 50 ms of delay", four_cells, lossy_tree)
