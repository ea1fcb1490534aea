"""Chooses the estimators, and collects their estimates after the run."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from priorkit._foundations.errors import InputError
from priorkit._foundations.parameters import with_fields
from priorkit._foundations.types import Array, Choice
from priorkit._model.model import Model
from priorkit._model.refusal import refusal
from priorkit._registry.components import as_table, build, label
from priorkit._registry.registry import registry
from priorkit._registry.validation import traits_of
from priorkit._run.whole_draws import WholeDraws
from priorkit.contracts import Estimator, Traits


@attrs.frozen(eq=False)
class Run:
    """What an estimator may use."""

    model: Model
    #: Arrays (chain, draw, ...) by name; empty under `solve`. Large ones may be thinned or absent.
    draws: Mapping[str, Array]
    #: The arrays that the estimator's accumulator filled, stacked over the chains.
    tallies: Mapping[str, Array]
    #: How many draws each chain's accumulator saw.
    counts: Sequence[int]
    #: The samplers' statistics (chain, draw) by name.
    stats: Mapping[str, Array] = attrs.field(factory=dict)
    #: draws["x"] holds draws 0, stored_every, 2 * stored_every, ...; 0 if it is absent.
    stored_every: int = 1
    #: The known term of the fit, shaped like y; 0 for a part that is one of several.
    offset: Array | float = 0.0
    #: Adds that to flat rows of H x + intercept, and applies the inverse link. Such a part's
    #: fit stays as it is.
    mean_of: Callable[[Array], Array] = np.asarray
    #: For an estimator `of_whole`: the likelihood and its fit at each stored draw.
    whole: WholeDraws | None = None


@attrs.frozen(eq=False)
class Request:
    """An estimator and its key. One that is not `asked` for only fills the summary."""

    key: str
    estimator: Estimator
    traits: Traits
    asked: bool = True

    def at(self, probability: float | None) -> "Request":
        """Return it for an interval of this probability."""
        if probability == self.traits.probability:
            return self
        estimator = with_fields(self.estimator, probability=probability)
        return attrs.evolve(self, estimator=estimator, traits=traits_of(estimator, "estimator"))

    def as_table(self) -> dict[str, Any]:
        return {**as_table(self.estimator), "label": self.key}


def _request(choice: Choice, model: Model) -> Request:
    key = None
    if isinstance(choice, Mapping):
        choice = dict(choice)
        key = choice.pop("label", None)
    estimator = build("estimator", choice)
    if key is None:
        key = registry().name_of(estimator).rpartition(".")[2]
    elif not (isinstance(key, str) and re.fullmatch(r"\w([^/\x00-\x1f]*\S)?", key)):
        raise InputError(f"a label must start with a letter or digit and hold no '/', not {key!r}")
    elif re.search(r"_dim_\d+$", key):
        raise InputError(f"the label {key!r} would clash with the name of an axis in result files")
    if reason := refusal(estimator, model):
        raise InputError(f"{label('estimator', estimator)} does not fit this model: {reason}")
    return Request(key, estimator, traits_of(estimator, "estimator"))


def choose_estimators(given: Choice, model: Model, *, summarised: bool) -> list[Request]:
    """Return the requested estimators and, if `summarised`, the defaults that fill the summary."""
    offered = registry().answers("priorkit_default_estimators", model=model) if summarised else []
    defaults = [_request(choice, model) for choices in offered for choice in choices]
    if given is None:
        return defaults
    choices = given if isinstance(given, list | tuple) else [given]
    requests = [_request(choice, model) for choice in choices]
    keys = [request.key for request in requests]
    for key in keys:
        if keys.count(key) > 1:
            raise InputError(f'two estimators are called {key!r}: give one a "label"')
    asked = {type(request.estimator) for request in requests}
    return requests + [
        Request(f"/{default.key}", default.estimator, default.traits, asked=False)
        for default in defaults
        if type(default.estimator) not in asked and default.traits.columns
    ]


def collect(
    requests: Sequence[Request], runs: Sequence[Run]
) -> tuple[dict[str, Array], dict[str, Array]]:
    """Return the estimates, and the columns that they add to the summary of x."""
    estimates: dict[str, Array] = {}
    columns: dict[str, Array] = {}
    for request, run in zip(requests, runs, strict=True):
        value = request.estimator.estimate(run)
        parts = value if isinstance(value, Mapping) else {"": value}
        if request.asked:
            for part, array in parts.items():
                estimates[f"{request.key}.{part}" if part else request.key] = np.asarray(array)
        names, shape = request.traits.columns, run.model.signal_shape
        if names and np.shape(parts[""])[-len(shape) :] == shape:
            for name, column in zip(names, np.reshape(parts[""], (-1, *shape)), strict=True):
                columns.setdefault(name, column)
    return estimates, columns
