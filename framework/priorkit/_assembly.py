"""Assembles a Model from the user's arguments, settling every parameter."""

import math
from typing import Any

import attrs
import numpy as np

from priorkit._batch import split
from priorkit._components import as_table, build, label
from priorkit._errors import ConvergenceWarning, InputError, warn
from priorkit._fields import AUTO, BOUNDS, UNITS, Declaration, declarations, is_hyperprior
from priorkit._labels import check_alignment
from priorkit._model import Inferred, Model, Problem
from priorkit._operators.identity import NoOperator
from priorkit._problem import build_problem, with_data
from priorkit._propriety import improper_hyperpriors
from priorkit._registry import registry
from priorkit._types import Choice

#: The arguments of `sample` and `solve` that describe the model.
MODEL_ARGUMENTS = (
    "y",
    "operator",
    "prior",
    "likelihood",
    "basis",
    "shape",
    "intercept",
    "standardize",
    "missing",
    "batch_axis",
)


def build_model(
    y: Any, operator: Any = None, *, prior: Choice, likelihood: Choice = None, **options: Any
) -> Model:
    """Return the model for these arguments of `sample`; `options` go to `build_problem`."""
    return complete_model(*_parts(y, operator, prior, likelihood, options))


def build_models(
    y: Any, operator: Any, prior: Choice, likelihood: Choice, batch_axis: Any, **options: Any
) -> tuple[list[Model], int | None]:
    """Return a model for each signal in y, all sharing one operator, and the batch axis."""
    if batch_axis is None:
        if hasattr(y, "iloc") and y.shape[1:] == (1,):  # a table of one column is a series
            y = y.iloc[:, 0]
        return [build_model(y, operator, prior=prior, likelihood=likelihood, **options)], None
    if options["missing"] == "unobserved":
        raise InputError("the signals of a batch share one operator, so none may have gaps")
    signals, axis = split(y, batch_axis)
    if hasattr(y, "iloc"):
        check_alignment(y.iloc[:, 0] if axis else y.iloc[0], operator)
    problem, prior, likelihood = _parts(signals[0], operator, prior, likelihood, options)
    if problem.observed is not None and problem.observed.shape == signals[0].shape:
        signals = [signal[problem.observed] for signal in signals]
    return [complete_model(with_data(problem, data), prior, likelihood) for data in signals], axis


def _parts(
    y: Any, operator: Any, prior: Any, likelihood: Any, options: dict[str, Any]
) -> tuple[Problem, Any, Any]:
    if prior is None:
        raise InputError(f"name a prior: {', '.join(sorted(registry().entries['prior']))}")
    prior = build("prior", prior)
    if y is None and likelihood is not None:
        raise InputError("a likelihood needs data, but y is None")
    if y is not None:
        if likelihood is None:
            likelihood = _from_hook("likelihood", prior=prior)
        likelihood = build("likelihood", likelihood)
    for role, one, other in (("prior", prior, likelihood), ("likelihood", likelihood, prior)):
        if hasattr(one, "partner_refusal") and (reason := one.partner_refusal(other)):
            raise InputError(f"{label(role, one)}: {reason}")
    uses_fit = getattr(likelihood, "uses_fit", True)
    if hasattr(prior, "unknown_shape") and options.get("shape") is None:
        options = {**options, "shape": prior.unknown_shape()}
    if not uses_fit:
        for name, value in {**options, "operator": operator}.items():
            given = value is not None and value is not False
            if given and name in ("operator", "basis", "intercept", "standardize"):
                raise InputError(f"{label('likelihood', likelihood)} has no use for {name}")
        operator = NoOperator()
    problem = build_problem(y, operator, may_standardize=_may_standardize(prior), **options)
    return problem, prior, likelihood


def complete_model(problem: Problem, prior: Any, likelihood: Any) -> Model:
    """Fit the components to the problem, give them their defaults, and hear their objections."""
    components = {"prior": prior, "likelihood": likelihood}
    settings = {**problem.settings, "likelihood": None}
    inferred: dict[str, Inferred] = {}
    for role, component in components.items():
        if component is not None:
            component = _with_defaults(role, component, problem)
            settings[role] = as_table(component)
            components[role] = _at_start(role, component, problem, inferred)
    fields = {field.name: getattr(problem, field.name) for field in attrs.fields(Problem)}
    model = Model(**{**fields, **components, "settings": settings}, inferred=inferred)
    for role, component in components.items():
        if hasattr(component, "refusal") and (reason := component.refusal(model)):
            raise InputError(f"{label(role, component)}: {reason}")
        if hasattr(component, "caution") and (doubt := component.caution(model)):
            warn(doubt, ConvergenceWarning)
    for doubt in improper_hyperpriors(model):
        warn(doubt, ConvergenceWarning)
    return model


def _from_hook(what: str, **arguments: Any) -> Any:
    chosen = next(registry().answers(f"priorkit_default_{what}", **arguments), None)
    if chosen is None:
        raise InputError(f"no plugin that is loaded offers a default {what}: name one")
    return chosen


def _may_standardize(prior: Any) -> bool:
    """Tell whether the prior is one for regression, with nothing given in the units of x."""
    return getattr(prior, "unitless_columns", False) and all(
        value is AUTO or value is None or (isinstance(value, float) and value == 0)
        for name, declaration in declarations(prior).items()
        if UNITS[declaration.units][0] == "x"
        for value in [getattr(prior, name)]
    )


def default_hyperprior(support: str, typical: float, power: float = 1) -> Any:
    """Return a weakly informative hyperprior for a quantity near `typical`, to a `power`."""
    return _from_hook("hyperprior", support=support, typical=typical, power=power)


def _default(declaration: Declaration, problem: Problem) -> Any:
    if declaration.default is AUTO or declaration.default is None:
        return default_hyperprior(declaration.support, *problem.typical(declaration.units))
    return declaration.default(problem) if callable(declaration.default) else declaration.default


def _with_defaults(role: str, component: Any, problem: Problem) -> Any:
    try:
        if hasattr(component, "prepare"):
            component = component.prepare(problem)
        defaults = {
            name: _default(declaration, problem)
            for name, declaration in declarations(component).items()
            if getattr(component, name) is AUTO
        }
        return attrs.evolve(component, **defaults) if defaults else component
    except InputError as error:
        raise InputError(f"{label(role, component)}: {error}") from None


def _at_start(role: str, component: Any, problem: Problem, inferred: dict[str, Inferred]) -> Any:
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
    return attrs.evolve(component, **starts) if starts else component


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
    if hasattr(hyperprior, "draw"):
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
