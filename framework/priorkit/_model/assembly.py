"""Assembles a Model from the user's arguments, settling every parameter."""

import math
from collections.abc import Mapping
from typing import Any, TypeVar

import attrs
import numpy as np

from priorkit._foundations.errors import ConvergenceWarning, InputError, warn
from priorkit._foundations.labelled import in_order_of
from priorkit._foundations.parameters import (
    AUTO,
    BOUNDS,
    UNITS,
    Declaration,
    declarations,
    is_hyperprior,
    with_fields,
)
from priorkit._foundations.types import Choice
from priorkit._model.arguments import ModelArguments
from priorkit._model.batch import split
from priorkit._model.labels import check_alignment
from priorkit._model.model import Inferred, Model, Problem
from priorkit._model.problem import build_problem, with_data
from priorkit._model.propriety import improper_hyperpriors
from priorkit._operators.identity import NoOperator
from priorkit._registry.components import as_table, build, label
from priorkit._registry.registry import registry
from priorkit._registry.validation import traits_of
from priorkit.contracts import (
    Cautions,
    DrawsValue,
    FixesShape,
    Likelihood,
    Prepares,
    Prior,
    Refuses,
    RefusesPartner,
    Role,
    offers,
)

C = TypeVar("C", Prior, Likelihood)


def build_model(y: Any, operator: Any = None, **keywords: Any) -> Model:
    """Return the model of one signal, for these arguments of `sample`."""
    return _complete(*_pieces(ModelArguments(y=y, operator=operator, **keywords)))


def build_models(given: ModelArguments) -> tuple[list[Model], int | None]:
    """Return a model for each signal in y, all sharing one operator, and the batch axis."""
    y = given.y
    if given.batch_axis is None:
        if hasattr(y, "iloc") and y.shape[1:] == (1,):  # a table of one column is a series
            given = attrs.evolve(given, y=y.iloc[:, 0])
        return [_complete(*_pieces(given))], None
    if given.missing == "unobserved":
        raise InputError("the signals of a batch share one operator, so none may have gaps")
    signals, axis = split(y, given.batch_axis)
    if hasattr(y, "iloc"):
        check_alignment(y.iloc[:, 0] if axis else y.iloc[0], given.operator)
    problem, prior, likelihood = _pieces(attrs.evolve(given, y=signals[0]))
    if problem.observed is not None and problem.observed.shape == signals[0].shape:
        signals = [signal[problem.observed] for signal in signals]
    return [_complete(with_data(problem, data), prior, likelihood) for data in signals], axis


def _likelihood(given: ModelArguments, prior: Prior) -> Likelihood | None:
    if given.y is None:
        if given.likelihood is not None:
            raise InputError("a likelihood needs data, but y is None")
        return None
    chosen = given.likelihood
    return build("likelihood", _from_hook("likelihood", prior=prior) if chosen is None else chosen)


def _pieces(given: ModelArguments) -> tuple[Problem, Prior, Likelihood | None]:
    if given.prior is None:
        raise InputError(f"name a prior: {', '.join(sorted(registry().entries['prior']))}")
    prior = build("prior", given.prior)
    likelihood = _likelihood(given, prior)
    for role, one, other in (("prior", prior, likelihood), ("likelihood", likelihood, prior)):
        if offers(one, RefusesPartner) and (reason := one.partner_refusal(other)):
            raise InputError(f"{label(role, one)}: {reason}")
    if given.shape is None and offers(prior, FixesShape):
        given = attrs.evolve(given, shape=prior.unknown_shape())
    if not traits_of(likelihood, "likelihood").uses_fit:
        for name in ("basis", "intercept", "standardize", "operator"):
            if (value := getattr(given, name)) is not None and value is not False:
                raise InputError(f"{label('likelihood', likelihood)} has no use for {name}")
        given = attrs.evolve(given, operator=NoOperator())
    problem = build_problem(given, _may_standardize(prior))
    return problem, _matched(prior, given.prior, problem.labels), likelihood


def _matched(prior: Prior, choice: Choice, names: tuple[object, ...] | None) -> Prior:
    """Return the prior with its labelled vectors in the order of x."""
    is_table = isinstance(choice, Mapping)
    given = (
        choice
        if isinstance(choice, Mapping)
        else {n: getattr(prior, n) for n in declarations(prior)}
    )
    matched = {key: in_order_of(names, value, f"prior.{key}") for key, value in given.items()}
    changed = {key: value for key, value in matched.items() if value is not given[key]}
    return build("prior", matched) if changed and is_table else with_fields(prior, **changed)


def _complete(problem: Problem, prior: Prior, likelihood: Likelihood | None) -> Model:
    """Fit the components to the problem, give them their defaults, and hear their objections."""
    settings = {**problem.settings, "likelihood": None}
    inferred: dict[str, Inferred] = {}

    def settled(role: Role, component: C) -> C:
        component = _with_defaults(role, component, problem)
        settings[role] = as_table(component)
        return _at_start(role, component, problem, inferred)

    model = Model(
        **attrs.asdict(attrs.evolve(problem, settings=settings), recurse=False),
        prior=settled("prior", prior),
        likelihood=None if likelihood is None else settled("likelihood", likelihood),
        inferred=inferred,
    )
    for role, component in (("prior", model.prior), ("likelihood", model.likelihood)):
        if offers(component, Refuses) and (reason := component.refusal(model)):
            raise InputError(f"{label(role, component)}: {reason}")
        if offers(component, Cautions) and (doubt := component.caution(model)):
            warn(doubt, ConvergenceWarning)
    for doubt in improper_hyperpriors(model):
        warn(doubt, ConvergenceWarning)
    return model


def _from_hook(what: str, **arguments: object) -> Choice:
    chosen: Choice = next(registry().answers(f"priorkit_default_{what}", **arguments), None)
    if chosen is None:
        raise InputError(f"no plugin that is loaded offers a default {what}: name one")
    return chosen


def _may_standardize(prior: Prior) -> bool:
    """Tell whether the prior is one for regression, with nothing given in the units of x."""
    return traits_of(prior, "prior").unitless_columns and all(
        value is AUTO or value is None or (isinstance(value, float) and value == 0)
        for name, declaration in declarations(prior).items()
        if UNITS[declaration.units][0] == "x"
        for value in [getattr(prior, name)]
    )


def default_hyperprior(support: str, typical: float, power: float = 1) -> Any:
    """Return a weakly informative hyperprior for a quantity near `typical`, to a `power`."""
    return _from_hook("hyperprior", support=support, typical=typical, power=power)


def _default(declaration: Declaration, problem: Problem) -> object:
    if declaration.default is AUTO or declaration.default is None:
        return default_hyperprior(declaration.support, *problem.typical(declaration.units))
    return declaration.default(problem) if callable(declaration.default) else declaration.default


def _with_defaults(role: Role, component: C, problem: Problem) -> C:
    try:
        if offers(component, Prepares):
            component = component.prepare(problem)
        defaults = {
            name: _default(declaration, problem)
            for name, declaration in declarations(component).items()
            if getattr(component, name) is AUTO
        }
        return with_fields(component, **defaults)
    except InputError as error:
        raise InputError(f"{label(role, component)}: {error}") from None


def _at_start(role: Role, component: C, problem: Problem, inferred: dict[str, Inferred]) -> C:
    """Note each hyperprior in `inferred`, and put a starting value in its place."""
    starts = {}
    for index, (name, declaration) in enumerate(declarations(component).items()):
        value = getattr(component, name)
        if (
            isinstance(value, float)
            and declaration.units
            and not _is_computable(value, declaration)
        ):
            raise InputError(
                f"{role}.{name} is {value:g}, too extreme to compute with: change the units"
            )
        if is_hyperprior(hyperprior := value):
            parameter = Inferred(role, name, index, declaration, hyperprior)
            inferred[f"{role}.{name}"] = parameter
            starts[name] = _starting_value(parameter, problem)
    return with_fields(component, **starts)


def _is_computable(value: float, declaration: Declaration) -> bool:
    """Tell whether the square of the quantity that `value` measures is a normal float."""
    size = abs(value) ** (1 / abs(UNITS[declaration.units][1]))
    return bool(size < 1e140 and (size > 1e-140 or declaration.support != "positive"))


def _starting_value(parameter: Inferred, problem: Problem) -> float:
    declaration, hyperprior = parameter.declaration, parameter.hyperprior
    size, power = problem.typical(declaration.units)
    candidates = [{"real": 0.0, "positive": size**power, "unit": 0.5}[declaration.support]]
    scaled = UNITS[declaration.units][0] is not None and problem.y is not None
    if scaled and math.isfinite(hyperprior.log_density(candidates[0])):
        return float(candidates[0])
    if offers(hyperprior, DrawsValue):
        rng = np.random.default_rng(0)
        central = sorted(hyperprior.draw(rng) for _ in range(9))[4]
        # Where the data give no scale the hyperprior knows best, unless it is all but improper.
        candidates.insert(0 if 1e-12 < abs(central) < 1e12 else 1, central)
    low, high = BOUNDS[declaration.support]
    for value in candidates:
        if low < value < high and math.isfinite(hyperprior.log_density(value)):
            return float(value)
    raise InputError(
        f"the hyperprior of {parameter.role}.{parameter.field} has no density at any of "
        f"{candidates}, so the chain cannot start"
    )
