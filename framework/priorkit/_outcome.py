"""Turns finished chains into a Result."""

import platform
import time
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import scipy

from priorkit._diagnostics import quantiles
from priorkit._estimation import Run, collect
from priorkit._model import Model
from priorkit._plan import Plan
from priorkit._registry import registry
from priorkit._result import Result
from priorkit._runner import Runner, Trace
from priorkit._types import Array
from priorkit._verdict import judge

# The fitted curve is drawn from at most this many draws, and this many numbers.
_FIT_DRAWS, _FIT_ENTRIES = 200, 5_000_000


def versions() -> dict[str, str]:
    libraries = {"numpy": np.__version__, "scipy": scipy.__version__}
    return {**registry().versions, **libraries, "python": platform.python_version()}


def data_of(model: Model) -> dict[str, Any]:
    """Return the fields of a Result that describe the data."""
    return {"y": model.y, "labels": model.labels, "data_labels": model.data_labels}


def _interval_level(plan: Plan) -> float:
    """Return the probability of the estimator that fills the summary's interval."""
    for request in plan.requests:
        if "lower" in getattr(request.estimator, "columns", ()):
            return float(getattr(request.estimator, "probability", 0.9))
    return 0.9


def _fit(model: Model, draws: Mapping[str, Array], level: float) -> Array | None:
    """Return the mean, lower and upper bound of H x + intercept, from evenly spaced draws."""
    if model.y is None or not getattr(model.likelihood, "uses_fit", True):
        return None
    signals = draws["x"]
    count = max(2, min(_FIT_DRAWS, _FIT_ENTRIES // max(model.size, model.y.size)))
    picks = np.unique(np.linspace(0, signals.shape[0] * signals.shape[1] - 1, count).astype(int))
    picked = np.unravel_index(picks, signals.shape[:2])
    unknowns = np.array([model.from_signal(signal).ravel() for signal in signals[picked]])
    fits = model.operator.forward_many(unknowns)
    if model.centres is not None:
        fits += (draws["intercept"][picked] + unknowns @ model.centres)[:, None]
    bounds = quantiles(fits, [(1 - level) / 2, (1 + level) / 2])
    return np.reshape([fits.mean(axis=0), *bounds], (3, *model.y.shape))


def build_result(plan: Plan, runners: Sequence[Runner], trace: Trace, began: float) -> Result:
    """Gather the draws that every chain has, estimate, and judge the run."""
    counts = [runner.drawn for runner in runners]
    draws = {name: array[:, : min(counts)] for name, array in trace.draws.items()}
    stats = {name: array[:, : min(counts)] for name, array in trace.stats.items()}
    runs = [
        Run(
            plan.model,
            draws,
            {name: np.stack([chain[name] for chain in tallies]) for name in tallies[0]},
            counts,
        )
        for tallies in zip(*(runner.tallies for runner in runners), strict=True)
    ]
    estimates, columns = collect(plan.requests, runs)
    level = _interval_level(plan)
    return Result(
        draws=draws,
        stats=stats,
        estimates=estimates,
        columns=columns,
        level=level,
        fit=_fit(plan.model, draws, level),
        verdict=judge(plan, draws, stats),
        settings=plan.settings(),
        versions=versions(),
        seconds=time.perf_counter() - began,
        **data_of(plan.model),
    )
