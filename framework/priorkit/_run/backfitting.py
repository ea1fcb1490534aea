"""Solves each part of a model in turn, on what the others leave (Buja et al. 1989)."""

import warnings
from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from priorkit._foundations.errors import ConvergenceWarning, InputError, warn
from priorkit._foundations.types import Array
from priorkit._model.assembly import in_part
from priorkit._model.model import Model
from priorkit._model.whole import Part, Whole
from priorkit._run.estimation import Request, Run, collect
from priorkit._run.short_chain import short_draws
from priorkit.contracts import has

#: The estimates of one part, and the columns that they add to its summary.
Answer = tuple[dict[str, Array], dict[str, Array]]
_Draws = Mapping[str, Array]
_MOST_ROUNDS, _TOLERANCE = 500, 1e-7


def _answer(model: Model, requests: Sequence[Request], draws: _Draws) -> Answer:
    seen = [draws if request.traits.needs_parameters else {} for request in requests]
    return collect(requests, [Run(model, own, {}, []) for own in seen])


def _solved(
    part: Part, model: Model, requests: Sequence[Request], draws: _Draws
) -> tuple[Answer, Array]:
    """Return a part's answer, and the x of its first estimator."""
    with in_part(part.name):
        answer = _answer(model, requests, draws)
        if answer[0][requests[0].key].shape != model.signal_shape:
            raise InputError("its first estimator must give an estimate of x")
    return answer, model.from_signal(answer[0][requests[0].key])


def _round(
    whole: Whole,
    requests: Sequence[Sequence[Request]],
    draws: Sequence[_Draws],
    xs: list[Array],
    fits: Array,
) -> list[Answer]:
    assert whole.y is not None
    answers = []
    for k, part in enumerate(whole.parts):
        left = whole.y - np.reshape(fits.sum(axis=0) - fits[k], whole.y.shape)
        operator = part.model.operator
        answer: Answer = {}, {}
        if requests[k]:
            answer, xs[k] = _solved(part, attrs.evolve(part.model, y=left), requests[k], draws[k])
        else:
            xs[k] = np.asarray(np.linalg.lstsq(operator.dense(), left.ravel())[0], float)
        fits[k] = operator.forward(xs[k].reshape(part.model.shape)).ravel()
        answers.append(answer)
    return answers


def flat_key(requests: Sequence[Sequence[Request]]) -> str:
    """Return the key of a flat part's estimate: that of the solver which it goes with."""
    return next(own[0].key for own in requests if own)


def backfit(whole: Whole, requests: Sequence[Sequence[Request]]) -> list[Answer]:
    """Return each part's answer. One without estimators is flat, and gets least squares."""
    is_wanted = any(request.traits.needs_parameters for own in requests for request in own)
    is_open = any(
        part.model.inferred or has(part.model.prior, "block_moves") for part in whole.parts
    )
    draws = short_draws(whole) if is_wanted and is_open else [{} for _ in whole.parts]
    if len(whole.parts) == 1:
        return [_answer(whole.parts[0].model, requests[0], draws[0])]
    xs = [np.reshape(np.asarray(part.flat_start), part.model.shape) for part in whole.parts]
    fits = np.array(
        [p.model.operator.forward(x).ravel() for p, x in zip(whole.parts, xs, strict=True)]
    )
    with warnings.catch_warnings():  # only those of the last round count
        warnings.simplefilter("ignore")
        for _ in range(_MOST_ROUNDS):
            before = fits.copy()
            _round(whole, requests, draws, xs, fits)
            change = np.abs(fits - before).max() / whole.parts[0].model.y_scale
            if change < _TOLERANCE:
                break
    if not change < _TOLERANCE:
        warn(
            f"After {_MOST_ROUNDS} rounds the parts still trade {change:.1g} of the size of y in "
            "each: give their priors and the noise fixed parameters, or use sample.",
            ConvergenceWarning,
        )
    answers = _round(whole, requests, draws, xs, fits)
    if not whole.parts[0].name:
        _add_intercepts(whole, requests[0], answers[0][0], xs[1])
    for k, (part, (estimates, columns)) in enumerate(zip(whole.parts, answers, strict=True)):
        assert part.separated is not None
        model, shift = part.model, part.separated.shift(xs)
        if not requests[k]:
            estimates[flat_key(requests)] = model.to_signal(xs[k])
        keys = [request.key for request in requests[k]] or [flat_key(requests)]
        for table, own in ((estimates, keys), (columns, ("mean", "lower", "upper"))):
            for key in table.keys() & own:
                if table[key].shape == model.signal_shape:
                    table[key] = table[key] - model.to_signal(shift)
    return answers


def _add_intercepts(
    whole: Whole, requests: Sequence[Request], estimates: dict[str, Array], level: Array
) -> None:
    """Give each solver of a lone prior its intercept, as it has where that is no part."""
    model, separated = whole.parts[0].model, whole.parts[1].separated
    assert separated is not None
    for key in (request.key for request in requests):
        if key in estimates and estimates[key].shape == model.signal_shape:
            shift = separated.shift([model.from_signal(estimates[key]), level])
            estimates[f"{key}.intercept"] = np.reshape(level - shift, ())
