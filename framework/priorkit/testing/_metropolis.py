"""Compares draws with their density, through Metropolis steps that must keep their law."""

import math
from collections.abc import Callable

import numpy as np

from priorkit._foundations.types import Array
from priorkit.testing._balance import balance
from priorkit.testing._check import Budget
from priorkit.testing._features import Events
from priorkit.testing._search import require, shown
from priorkit.testing._sequential import Evidence, crossings, retest

_PILOT, _REPLICATES, _ENTRIES = 200, 1000, 60_000
DRAW_CAUSES = "a variance passed for a standard deviation, or a rate for a scale; a lost factor"


def compare_with_metropolis(
    claim: str,
    draw: Callable[[], Array],
    log_density: Callable[[Array], float],
    rng: np.random.Generator,
    budget: Budget,
    name: str = "x",
) -> str:
    """Test that Metropolis steps on the density leave the draws' law alone, in any dimension."""
    pilot = np.array([draw() for _ in range(_PILOT)], float)
    centre = np.median(pilot, axis=0)
    spread, events = np.median(np.abs(pilot - centre), axis=0), Events({"x": pilot})
    names = [event.replace("x[", f"{name}[").replace("|x|", f"|{name}|") for event in events.names]

    def experiment(size: int) -> Evidence:
        before = np.array([draw() for _ in range(size)], float)
        after, heights = before.copy(), np.array([log_density(point) for point in before])
        for stray in before[~(heights > -math.inf)]:
            require(False, f"{claim}, but the density is zero at the draw {shown(stray)}")
        for stretches in (True, False, True, False):
            log_factors = rng.standard_normal(size) * stretches / math.sqrt(centre.size)
            proposed = centre + (np.exp(log_factors) * (after - centre).T).T
            if not stretches:
                proposed += 2 * spread * rng.standard_normal(after.shape) / math.sqrt(centre.size)
            new = np.array([log_density(point) for point in proposed])
            taken = new - heights + centre.size * log_factors > -rng.exponential(size=size)
            after[taken], heights[taken] = proposed[taken], new[taken]
        return crossings(events({"x": before}), events({"x": after}), names)

    kept = f"{claim}, so Metropolis steps on it must change nothing"
    retest(kept, experiment, budget.count(_REPLICATES), DRAW_CAUSES, tests=2)
    count = budget.count(max(_ENTRIES // centre.size, _REPLICATES))
    return retest(claim, balance(pilot, draw, log_density), count, DRAW_CAUSES, tests=2)
