"""Counts the default runs that are converged and wrong, on designs with hidden modes.

python tests/benchmarks/modes_l1ball.py [FIRST_SEED LAST_SEED]
"""

import collections
import sys
import warnings
from pathlib import Path

import numpy as np

import priorkit as pk

sys.path.insert(0, str(Path(__file__).parents[1]))
from hidden_modes import design, true_inclusion

# The truth leaves out the columns that do not matter, which shift the shares a little.
WRONG = 0.2

if __name__ == "__main__":
    warnings.simplefilter("ignore", pk.PriorkitWarning)
    counts = collections.defaultdict(collections.Counter)
    for seed in range(*map(int, sys.argv[1:] or (0, 240))):
        kind, keywords, columns = design(seed)
        result = pk.sample(**keywords, seed=seed, cores=1, progress=False)
        inclusion = result.estimates["inclusion"]
        found = inclusion[columns]
        truth = true_inclusion(keywords, columns, np.flatnonzero(inclusion > 0.3))
        outcome = "converged" if result.verdict.converged else "not converged"
        outcome += ", wrong" if np.abs(found - truth).max() > WRONG else ", right"
        counts[kind][outcome] += 1
        if outcome != "converged, right":
            noise = "student-t" if "likelihood" in keywords else "gaussian"
            print(seed, kind, keywords["operator"].shape, noise, outcome, end=": ")
            print(found[:8].round(2), "for", truth[:8].round(2), flush=True)
    for kind, outcomes in counts.items():
        print(kind, dict(outcomes))
