"""`solve`: estimates that need no chains."""

import time
from typing import Any

from priorkit._assembly import build_model
from priorkit._components import label
from priorkit._errors import InputError
from priorkit._estimation import Run, choose_estimators, collect, needs_draws
from priorkit._outcome import data_of, versions
from priorkit._registry import registry
from priorkit._result import Result
from priorkit._sample import refuse_keywords
from priorkit._threads import one_blas_thread
from priorkit._types import Choice


def solve(
    y: Any = None,
    operator: Any = None,
    *,
    prior: Choice = None,
    likelihood: Choice = None,
    estimators: Choice = None,
    basis: Choice = None,
    shape: Any = None,
    intercept: bool = False,
    standardize: bool | None = None,
    **misspelt: Any,
) -> Result:
    """Estimate x without sampling, by estimators that need no draws.

    The arguments mean what they do in `sample`. The result has estimates and no draws.
    """
    began = time.perf_counter()
    refuse_keywords(misspelt, solve)
    if y is None:
        raise InputError("solve needs data, but y is None")
    entries = registry().entries["estimator"]
    solvers = ", ".join(name for name in entries if not needs_draws(entries[name].component))
    with one_blas_thread():
        model = build_model(
            y,
            operator,
            prior=prior,
            likelihood=likelihood,
            basis=basis,
            shape=shape,
            intercept=intercept,
            standardize=standardize,
        )
        requests = choose_estimators(estimators, model, summarised=False)
        if not requests:
            raise InputError(f"name the estimators to solve with: {solvers or 'none is loaded'}")
        for request in requests:
            if needs_draws(request.estimator):
                raise InputError(
                    f"{label('estimator', request.estimator)} needs draws: use sample, or one "
                    f"of {solvers or 'the solvers, none of which is loaded'}"
                )
        estimates, columns = collect(requests, [Run(model, {}, {}, [])] * len(requests))
    return Result(
        estimates=estimates,
        columns=columns,
        settings={**model.settings, "estimators": [request.as_table() for request in requests]},
        versions=versions(),
        seconds=time.perf_counter() - began,
        **data_of(model),
    )
