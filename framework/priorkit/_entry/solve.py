"""`solve`: estimates that need no chains."""

import time
import warnings
from collections.abc import Sequence
from typing import Any

from priorkit._entry.sample import refuse_keywords
from priorkit._execution.blas import one_blas_thread
from priorkit._execution.remote import Workers, check_executor
from priorkit._foundations.errors import InputError, PriorkitWarning
from priorkit._foundations.types import Array, Choice
from priorkit._model.arguments import ModelArguments
from priorkit._model.assembly import build_models
from priorkit._model.model import Model
from priorkit._registry.components import label
from priorkit._registry.registry import registry
from priorkit._registry.validation import traits_of
from priorkit._result import Result
from priorkit._run.batch import stack
from priorkit._run.estimation import Request, Run, choose_estimators, collect
from priorkit._run.outcome import data_of, versions

_Answer = tuple[dict[str, Array], dict[str, Array]]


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
    missing: str = "refuse",
    batch_axis: int | None = None,
    executor: Any = None,
    **misspelt: Any,
) -> Result:
    """Estimate x without sampling, by estimators that need no draws.

    The arguments mean what they do in `sample`. The result has estimates and no draws.
    """
    began = time.perf_counter()
    refuse_keywords(misspelt, solve)
    check_executor(executor)
    if y is None:
        raise InputError("solve needs data, but y is None")
    given = ModelArguments(
        y=y,
        operator=operator,
        prior=prior,
        likelihood=likelihood,
        basis=basis,
        shape=shape,
        intercept=intercept,
        standardize=standardize,
        missing=missing,
        batch_axis=batch_axis,
    )
    with one_blas_thread():
        models, axis = build_models(given)
        requests = _solvers(estimators, models[0])
        if executor is None:
            answers = [_estimate(model, requests) for model in models]
        else:
            answers = _estimate_remotely(models, requests, executor)
    shared: dict[str, Any] = {"versions": versions(), "seconds": time.perf_counter() - began}
    tables = [request.as_table() for request in requests]
    results = [
        Result(
            estimates=estimates,
            columns=columns,
            settings={**model.settings, "estimators": tables},
            **shared,
            **data_of(model),
        )
        for model, (estimates, columns) in zip(models, answers, strict=True)
    ]
    return stack(results, axis)


def _solvers(estimators: Choice, model: Model) -> list[Request]:
    entries = registry().entries["estimator"]
    known = ", ".join(
        name for name in entries if not traits_of(entries[name].component, "estimator").needs_draws
    )
    requests = choose_estimators(estimators, model, summarised=False)
    if not requests:
        raise InputError(f"name the estimators to solve with: {known or 'none is loaded'}")
    for request in requests:
        if request.traits.needs_draws:
            raise InputError(
                f"{label('estimator', request.estimator)} needs draws: use sample, or one "
                f"of {known or 'the solvers, none of which is loaded'}"
            )
    return requests


def _estimate(model: Model, requests: Sequence[Request]) -> _Answer:
    return collect(requests, [Run(model, {}, {}, [])] * len(requests))


def _estimate_some(
    shared: tuple[Sequence[Model], Sequence[Request]], chosen: slice
) -> tuple[list[_Answer], list[Warning | str]]:
    models, requests = shared
    with warnings.catch_warnings(record=True) as caught:  # a worker's warnings reach nobody
        warnings.simplefilter("always", PriorkitWarning)
        answers = [_estimate(model, requests) for model in models[chosen]]
    return answers, [warning.message for warning in caught]


def _estimate_remotely(
    models: Sequence[Model], requests: Sequence[Request], executor: Any
) -> list[_Answer]:
    workers = Workers(executor, (models, requests), _estimate_some)
    step = -(-len(models) // (4 * workers.count))
    for first in range(0, len(models), step):
        workers.add(first, slice(first, first + step))
    answers = []
    for _, (some, messages) in sorted(filter(None, workers.answers()), key=lambda pair: pair[0]):
        answers += some
        for message in messages:
            warnings.warn(message, stacklevel=3)
    return answers
