"""The short chain by which `solve` finds the inferred parameters."""

import attrs
import numpy as np

from priorkit._foundations.errors import ConvergenceWarning, warn
from priorkit._foundations.types import Array
from priorkit._model.whole import Whole
from priorkit._run.chains import Chains
from priorkit._run.plan import PartPlan, Plan, proposals_of
from priorkit._run.trace import own_arrays

_WARMUP, _DRAWS, _MOST_STAGES = 100, 100, 4
_MEMORY_MB = 2000
# The halves of a settled chain differ by less than this share, or than a draw's own spread.
_DRIFT = 0.03


def _drifting(chains: Chains) -> list[str]:
    found = []
    for name, draws in chains.so_far()[0].items():
        if "prior." in name or name.startswith("likelihood."):
            early, late = np.split(draws[0], 2)
            allowed = np.maximum(_DRIFT * np.abs(late.mean(axis=0)), late.std(axis=0))
            if np.any(np.abs(late.mean(axis=0) - early.mean(axis=0)) > allowed):
                found.append(name)
    return found


def short_draws(whole: Whole) -> list[dict[str, Array]]:
    """Return each part's draws from one chain, which goes on while a parameter drifts."""
    parts = [PartPlan(part, proposals_of(part, "auto"), []) for part in whole.parts]
    lengths = {"chains": 1, "warmup": _WARMUP, "draws": _DRAWS, "thin": 1}
    plan = Plan(whole=whole, parts=parts, seed=0, memory_mb=_MEMORY_MB, open_ended=False, **lengths)
    chains = Chains.start(plan)
    for stage in range(_MOST_STAGES):
        if stage:
            chains = chains.continued(attrs.evolve(chains.plan, thin=2 * chains.plan.thin))
        (runner,) = chains.runners
        while runner.iteration < chains.plan.iterations:
            runner.advance(chains.plan.iterations, 0.1)
        if not (drifting := _drifting(chains)):
            break
    else:
        warn(
            f"In the short chain of solve, {' and '.join(drifting)} had not settled: give a "
            "number, or use sample.",
            ConvergenceWarning,
        )
    return [own_arrays(chains.so_far()[0], part) for part in whole.parts]
