"""Turns finished chains into a Result."""

import functools
import math
import platform
import time
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
import scipy

from priorkit._foundations.text import printable
from priorkit._foundations.types import Array, Shape
from priorkit._model.level import INTERCEPT
from priorkit._model.whole import Whole
from priorkit._registry.registry import registry
from priorkit._registry.validation import traits_of
from priorkit._result import Result
from priorkit._results.complex_parts import with_complex_x, with_complex_y
from priorkit._results.diagnostics import quantiles
from priorkit._results.parts import join
from priorkit._run.chains import Chains
from priorkit._run.estimation import Run, collect
from priorkit._run.plan import Plan
from priorkit._run.trace import Trace, own_arrays
from priorkit._run.verdict import judge
from priorkit._run.whole_draws import WholeDraws

# The fitted curve is drawn from this many draws: fewer where they hold many numbers.
_FEWEST_FITS, _MOST_FITS, _FIT_ENTRIES = 40, 200, 5_000_000
# Before this many iterations, a misfit says more of the start than of the model.
_SHORTEST_WARMUP_TO_DOUBT = 100


def versions() -> dict[str, str]:
    libraries = {"numpy": np.__version__, "scipy": scipy.__version__}
    return {**registry().versions, **libraries, "python": platform.python_version()}


def _interval_level(plan: Plan) -> float:
    """Return the probability of the estimator that fills the summary's interval."""
    for request in (request for each in plan.parts for request in each.requests):
        if request.traits.probability is not None:
            return float(request.traits.probability)
    return 0.9


def _fits(whole: Whole, trace: Trace, draws: Mapping[str, Array]) -> dict[str, Array]:
    """Return H x of each part and the intercept, as rows, for the same evenly spaced draws."""
    parts = {part.name: (part, part.full_name("x")) for part in whole.named_parts}
    if whole.data.y is None or not whole.parts[0].model.likelihood_traits.uses_fit:
        return {}
    if any(key not in draws for _, key in parts.values()):
        return {}
    stride = max(trace.strides[key] for _, key in parts.values())
    stored = {
        name: array[:, :: stride // trace.strides[name]]
        for name, array in draws.items()
        if trace.strides[name] <= stride
    }
    shape = stored[next(iter(parts.values()))[1]].shape[:2]
    count = max(_FEWEST_FITS, min(_MOST_FITS, _FIT_ENTRIES // max(whole.size, whole.data.y.size)))
    picks = np.unique(np.linspace(0, shape[0] * shape[1] - 1, count).astype(int))
    picked = np.unravel_index(picks, shape)
    fits = {
        name: part.physical.forward_many(stored[key][picked]) for name, (part, key) in parts.items()
    }
    if whole.data.context.intercept:
        fits[INTERCEPT] = stored[INTERCEPT][picked][:, None]
    return fits


def _band(fits: Array, level: float, shape: Shape) -> Array:
    """Return the mean, lower and upper bound of these rows."""
    bounds = quantiles(fits, [(1 - level) / 2, (1 + level) / 2])
    return np.reshape([fits.mean(axis=0), *bounds], (3, *shape))


def _doubts(chains: Chains) -> tuple[str, ...]:
    """Ask the plugins whether the data contradict the model, where the chains now are."""
    plan = chains.plan
    if plan.whole.y is None or plan.earlier + plan.warmup < _SHORTEST_WARMUP_TO_DOUBT:
        return ()
    # All parts have the same residuals. The largest can best hide a misfit, or show it.
    largest = max(range(len(plan.parts)), key=lambda k: plan.parts[k].part.model.size)
    states = [runner.ensemble.facing_data(largest) for runner in chains.runners]
    answers = registry().answers("priorkit_doubts", chains=states)
    return tuple(printable(doubt) for answer in answers for doubt in answer)


def as_whole(whole: Whole, shared: Result, parts: Mapping[str, Result]) -> Result:
    """Return one result from what the parts share, and from each part's own."""
    result = _joined(whole, shared, parts)
    if whole.data.is_complex:
        tables = [table for part in parts.values() for table in part.settings["estimators"]]
        entries = registry().entries["estimator"]
        of_y = {
            table["label"]
            for table in tables
            if table.get("of") == "fit"
            or (
                table["name"] in entries
                and traits_of(entries[table["name"]].component, "estimator").of_whole
            )
        }
        result = with_complex_y(result, of_y)
    return with_complex_x(result) if whole.data.has_complex_x else result


def _joined(whole: Whole, shared: Result, parts: Mapping[str, Result]) -> Result:
    shared = attrs.evolve(shared, y=whole.data.with_gaps, data_labels=whole.data.labels)
    if "" not in parts:
        return join(shared, parts)
    own = parts[""]
    return attrs.evolve(
        shared,
        draws=own.draws,
        stats=own.stats,
        estimates=own.estimates | shared.estimates,
        columns=own.columns,
        labels=own.labels,
        settings=own.settings | shared.settings,
    )


def _whole_draws(chains: Chains, count: int) -> WholeDraws:
    """Thin the draws further if two arrays like y for each would exceed the memory budget."""
    plan, trace = chains.plan, chains.trace
    assert plan.whole.y is not None
    needed = 16 * plan.chains * count * plan.whole.y.size * plan.signals / (1e6 * plan.memory_mb)
    stride = max(trace.stride, 2 ** math.ceil(math.log2(max(needed, 1))))
    draws = trace.first(count)[0].items()
    return WholeDraws(plan.whole, {n: each[:, :: stride // trace.strides[n]] for n, each in draws})


def _of_whole(chains: Chains, parts: dict[str, Result]) -> dict[str, Array]:
    """Take the estimates of the whole out of the parts' results."""
    taken: dict[str, Array] = {}
    for each in chains.plan.named_parts:
        keys = [request.key for request in each.requests if request.traits.of_whole]
        own = parts[each.part.name].estimates
        taken |= {n: own.pop(n) for n in list(own) if n in keys or n.rpartition(".")[0] in keys}
    return taken


def _part_result(chains: Chains, k: int, count: int) -> Result:
    each, trace = chains.plan.parts[k], chains.trace
    draws, stats = (own_arrays(table, each.part) for table in trace.first(count))
    counts = [runner.drawn for runner in chains.runners]
    stride = trace.strides[each.part.full_name("x")]
    whole = chains.plan.whole
    known = 0.0 if whole.data.offset is None or each.part.name else whole.data.offset
    mean_of = np.asarray if each.part.name else whole.mean_of
    is_wanted = any(request.traits.of_whole for request in each.requests)
    at_draws = _whole_draws(chains, count) if is_wanted else None
    runs = [
        Run(each.part.reported, draws, tallies, counts, stats, stride, known, mean_of, at_draws)
        for tallies in trace.tallies[k]
    ]
    estimates, columns = collect(each.requests, runs)
    flags: dict[str, Any] = {
        name: stats[name] > 0 for name in stats if name.startswith("diverging")
    }
    if each.part.name:
        draws = {name: array for name, array in draws.items() if not name.startswith("likelihood.")}
    return Result(
        draws=draws,
        stats=stats | flags,
        estimates=estimates,
        columns=columns,
        labels=each.part.model.labels,
        settings=each.settings(),
    )


def build_result(chains: Chains, count: int, began: float) -> Result:
    """Gather the first `count` draws of one signal's chains, estimate, and judge the run."""
    plan, trace, whole = chains.plan, chains.trace, chains.plan.whole
    draws, stats = trace.first(count)
    if count == plan.draws:
        verdict = attrs.evolve(chains.verdict, doubts=_doubts(chains))
    else:
        verdict = judge(plan, draws, stats, trace.notice)
    parts = {part.name: _part_result(chains, k, count) for k, part in enumerate(whole.named_parts)}
    level, fit = _interval_level(plan), None
    if fits := _fits(whole, trace, draws):
        assert whole.data.y is not None
        shape = whole.data.y.shape
        fit = _band(whole.mean_of(functools.reduce(np.add, fits.values())), level, shape)
        for name in filter(None, parts):
            parts[name] = attrs.evolve(parts[name], fit=_band(fits[name], level, shape))
    own = tuple(f"{name}." for name in parts)
    shared = Result(
        draws={name: array for name, array in draws.items() if not name.startswith(own)},
        stats={"lp": stats["lp"]},
        estimates=_of_whole(chains, parts),
        level=level,
        fit=fit,
        verdict=verdict,
        settings={**plan.settings(), "stored_every": trace.stride},
        versions=versions(),
        seconds=time.perf_counter() - began,
    )
    return as_whole(whole, shared, parts)
