"""Turns finished chains into a Result."""

import platform
import time
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
import scipy

from priorkit._foundations.text import printable
from priorkit._foundations.types import Array
from priorkit._model.model import Model
from priorkit._registry.registry import registry
from priorkit._result import Result
from priorkit._results.diagnostics import quantiles
from priorkit._run.chains import Chains
from priorkit._run.estimation import Run, collect
from priorkit._run.plan import Plan
from priorkit._run.verdict import judge

# The fitted curve is drawn from this many draws: fewer where they hold many numbers.
_FEWEST_FITS, _MOST_FITS, _FIT_ENTRIES = 40, 200, 5_000_000
# Before this many iterations, a misfit says more of the start than of the model.
_SHORTEST_WARMUP_TO_DOUBT = 100


def versions() -> dict[str, str]:
    libraries = {"numpy": np.__version__, "scipy": scipy.__version__}
    return {**registry().versions, **libraries, "python": platform.python_version()}


def data_of(model: Model) -> dict[str, Any]:
    """Return the fields of a Result that describe the data. Unobserved entries of y are NaN."""
    y = model.y
    if model.observed is not None:
        y = np.full(model.observed.shape, np.nan)
        y[model.observed] = model.y
    return {"y": y, "labels": model.labels, "data_labels": model.data_labels}


def _interval_level(plan: Plan) -> float:
    """Return the probability of the estimator that fills the summary's interval."""
    for request in plan.requests:
        if request.traits.probability is not None:
            return float(request.traits.probability)
    return 0.9


def _fit(model: Model, draws: Mapping[str, Array], stride: int, level: float) -> Array | None:
    """Return the mean, lower and upper bound of H x + intercept, from evenly spaced draws."""
    if model.y is None or model.physical is None or "x" not in draws:
        return None
    if not model.likelihood_traits.uses_fit:
        return None
    signals, operator = draws["x"], model.physical
    count = max(_FEWEST_FITS, min(_MOST_FITS, _FIT_ENTRIES // max(model.size, operator.rows)))
    picks = np.unique(np.linspace(0, signals.shape[0] * signals.shape[1] - 1, count).astype(int))
    picked = np.unravel_index(picks, signals.shape[:2])
    fits = operator.forward_many(signals[picked])
    if model.intercept:
        fits += draws["intercept"][:, ::stride][picked][:, None]
    bounds = quantiles(fits, [(1 - level) / 2, (1 + level) / 2])
    shape = model.y.shape if model.observed is None else model.observed.shape
    return np.reshape([fits.mean(axis=0), *bounds], (3, *shape))


def _doubts(chains: Chains) -> tuple[str, ...]:
    """Ask the plugins whether the data contradict the model, where the chains now are."""
    plan = chains.plan
    if plan.model.y is None or plan.earlier + plan.warmup < _SHORTEST_WARMUP_TO_DOUBT:
        return ()
    states = [runner.chain for runner in chains.runners]
    answers = registry().answers("priorkit_doubts", chains=states)
    return tuple(printable(doubt) for answer in answers for doubt in answer)


def build_result(chains: Chains, count: int, began: float) -> Result:
    """Gather the first `count` draws of one signal's chains, estimate, and judge the run."""
    plan, trace, runners = chains.plan, chains.trace, chains.runners
    draws, stats = trace.first(count)
    if count == plan.draws:
        verdict = attrs.evolve(chains.verdict, doubts=_doubts(chains))
    else:
        verdict = judge(plan, draws, stats, trace.notice)
    counts = [runner.drawn for runner in runners]
    runs = [
        Run(plan.model, draws, tallies, counts, stats, trace.strides["x"])
        for tallies in trace.tallies
    ]
    estimates, columns = collect(plan.requests, runs)
    level = _interval_level(plan)
    return Result(
        draws=draws,
        stats=stats,
        estimates=estimates,
        columns=columns,
        level=level,
        fit=_fit(plan.model, draws, trace.strides["x"], level),
        verdict=verdict,
        settings={**plan.settings(), "stored_every": trace.stride},
        versions=versions(),
        seconds=time.perf_counter() - began,
        **data_of(plan.model),
    )
