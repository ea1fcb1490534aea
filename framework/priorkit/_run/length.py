"""How a run whose length was left out grows until it converges.

It goes on in stages. Each starts where the last one ended, tunes the moves afresh, and keeps as
many draws as before, further apart. Whatever came earlier counts as warm-up.
"""

import math
import statistics
from collections.abc import Sequence

import attrs

from priorkit._results.record import Verdict
from priorkit._run.chains import Chains
from priorkit._run.plan import Plan
from priorkit._run.verdict import LATER_LIMITS

# Estimates of ESS scatter, so a stage aims this far above the limit.
_MARGIN = 1.6


def _shortfall(verdict: Verdict) -> float:
    """Return about how many times as long a stage would have to be."""
    if math.isnan(verdict.smallest_ess):
        return math.inf
    return max(_MARGIN * LATER_LIMITS.ess / verdict.smallest_ess, 2)


def next_stage(signals: Sequence[Chains]) -> list[Plan]:
    """Return the longer plans of these signals. They depend on the draws alone."""
    plans = [chains.plan for chains in signals]
    # An ESS of a few is mostly noise, or a warm-up that had not ended: do not jump on its word.
    wanted = statistics.median(_shortfall(chains.verdict) for chains in signals)
    thin = math.ceil(plans[0].thin * (min(wanted, 4) if wanted < 16 else 8))
    warmup = max(plans[0].warmup, plans[0].draws * thin // 4)
    return [
        attrs.evolve(plan, earlier=plan.earlier + plan.iterations, warmup=warmup, thin=thin)
        for plan in plans
    ]


def projected_iterations(chains: Chains) -> float:
    """Return the iterations of a stage that would converge at the present rate of mixing."""
    return 1.25 * chains.plan.draws * chains.plan.thin * _shortfall(chains.verdict)
