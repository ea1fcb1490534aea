"""Fits a component to its problem, and gives each of its parameters a value or a hyperprior."""

import math
from collections.abc import Mapping
from typing import Any, Generic, TypeVar

import attrs
import numpy as np

from priorkit._foundations.errors import InputError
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
from priorkit._model.model import Inferred, Problem
from priorkit._registry.components import as_table, build, label
from priorkit._registry.registry import registry
from priorkit._registry.validation import traits_of
from priorkit.contracts import DrawsValue, Likelihood, Prepares, Prior, Role, offers

C = TypeVar("C", Prior, Likelihood)


@attrs.frozen(eq=False)
class Settled(Generic[C]):
    #: With starting values for its inferred parameters.
    component: C
    table: dict[str, Any]
    inferred: dict[str, Inferred]


def settle(role: Role, component: C, problem: Problem) -> Settled[C]:
    component = _with_defaults(role, component, problem)
    inferred: dict[str, Inferred] = {}
    return Settled(_at_start(role, component, problem, inferred), as_table(component), inferred)


def matched(prior: Prior, choice: Choice, names: tuple[object, ...] | None) -> Prior:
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


def from_hook(what: str, **arguments: object) -> Choice:
    chosen: Choice = next(registry().answers(f"priorkit_default_{what}", **arguments), None)
    if chosen is None:
        raise InputError(f"no plugin that is loaded offers a default {what}: name one")
    return chosen


def may_standardize(prior: Prior) -> bool:
    """Tell whether the prior is one for regression, with nothing given in the units of x."""
    return traits_of(prior, "prior").unitless_columns and all(
        value is AUTO or value is None or (isinstance(value, float) and value == 0)
        for name, declaration in declarations(prior).items()
        if UNITS[declaration.units][0] == "x"
        for value in [getattr(prior, name)]
    )


def default_hyperprior(support: str, typical: float, power: float = 1) -> Any:
    """Return a weakly informative hyperprior for a quantity near `typical`, to a `power`."""
    return from_hook("hyperprior", support=support, typical=typical, power=power)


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
