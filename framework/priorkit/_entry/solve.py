"""`solve`: estimates that need no chains."""

import time
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from priorkit._entry.sample import refuse_keywords
from priorkit._execution.blas import one_blas_thread
from priorkit._execution.remote import Workers, check_executor
from priorkit._foundations.errors import InputError, PriorkitWarning
from priorkit._foundations.types import Choice
from priorkit._model.arguments import ModelArguments
from priorkit._model.assembly import build_wholes, in_part
from priorkit._model.level import INTERCEPT
from priorkit._model.model import Model
from priorkit._model.whole import Part, Whole
from priorkit._registry.components import label
from priorkit._registry.registry import registry
from priorkit._registry.validation import traits_of
from priorkit._result import Result
from priorkit._run.backfitting import Answer, backfit, flat_key
from priorkit._run.batch import stack
from priorkit._run.estimation import Request, choose_estimators
from priorkit._run.outcome import as_whole, versions

_Requests = Sequence[Sequence[Request]]


def solve(
    y: Any = None,
    operator: Any = None,
    *,
    prior: Choice = None,
    parts: Mapping[str, Mapping[str, Any]] | None = None,
    likelihood: Choice = None,
    estimators: Choice = None,
    basis: Choice = None,
    shape: Any = None,
    intercept: bool = False,
    standardize: bool | None = None,
    positive: bool = False,
    complex: bool | None = None,
    weights: Any = None,
    offset: Any = None,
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
        parts=parts,
        positive=positive,
        complex=complex,
        weights=weights,
        offset=offset,
    )
    with one_blas_thread():
        wholes, axis = build_wholes(given)
        if wholes[0].added is not None:
            raise InputError(
                "solve takes parts or an offset only with noise that is added to the fit"
            )
        wholes[0].refuse_unused("estimators", estimators)
        requests = [_part_solvers(part, wholes[0], estimators) for part in wholes[0].parts]
        if executor is None:
            answers = [backfit(whole, requests) for whole in wholes]
        else:
            answers = _estimate_remotely(wholes, requests, executor)
    shared = Result(versions=versions(), seconds=time.perf_counter() - began)
    pairs = zip(wholes, answers, strict=True)
    return stack([_result(whole, requests, own, shared) for whole, own in pairs], axis)


def _result(whole: Whole, requests: _Requests, answers: list[Answer], shared: Result) -> Result:
    parts = {
        part.name: Result(
            estimates=estimates,
            columns=columns,
            labels=part.model.labels,
            settings={**part.settings, "estimators": [request.as_table() for request in own]},
        )
        for part, own, (estimates, columns) in zip(whole.parts, requests, answers, strict=True)
    }
    level = parts.pop(INTERCEPT, None)
    estimates = (
        {} if level is None else {INTERCEPT: level.estimates[flat_key(requests)].reshape(())}
    )
    return as_whole(
        whole, attrs.evolve(shared, settings=whole.settings, estimates=estimates), parts
    )


def _part_solvers(part: Part, whole: Whole, estimators: Choice) -> list[Request]:
    """Return a part's own solvers, or else those of the whole. A flat one may need none."""
    own, all_flat = part.given.estimators, all(each.is_flat for each in whole.parts)
    if part.is_level or (own is None and part.is_flat and not all_flat):
        return []
    with in_part(part.name):
        return _solvers(estimators if own is None else own, part.model)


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


def _estimate_some(
    shared: tuple[Sequence[Whole], _Requests], chosen: slice
) -> tuple[list[list[Answer]], list[Warning | str]]:
    models, requests = shared
    with warnings.catch_warnings(record=True) as caught:  # a worker's warnings reach nobody
        warnings.simplefilter("always", PriorkitWarning)
        answers = [backfit(model, requests) for model in models[chosen]]
    return answers, [warning.message for warning in caught]


def _estimate_remotely(
    models: Sequence[Whole], requests: _Requests, executor: Any
) -> list[list[Answer]]:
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
