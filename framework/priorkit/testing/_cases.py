"""From a case, a table like the keywords of `sample`, to a small model."""

import contextlib
import functools
import math
import warnings
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from priorkit._foundations.errors import InputError, PriorkitError, PriorkitWarning
from priorkit._foundations.parameters import AUTO, declarations, is_hyperprior, with_fields
from priorkit._foundations.types import Array
from priorkit._model.arguments import ModelArguments
from priorkit._model.assembly import build_model, build_wholes
from priorkit._model.data import Data
from priorkit._model.model import Model
from priorkit._model.settling import from_hook
from priorkit._registry.components import build
from priorkit.contracts import Simulates, has_link, offers
from priorkit.testing import _moderate
from priorkit.testing._check import Budget
from priorkit.testing._normal_draw import normal_draw
from priorkit.testing._situations import MatrixFree, correlated_matrix
from priorkit.testing._starts import Starts, exact_draw_of


@attrs.frozen(eq=False, slots=False)
class Case:
    """A model small enough to check. Its data are a placeholder, which checks draw afresh."""

    label: str
    model: Model
    table: Mapping[str, Any]
    budget: Budget
    #: The keywords of `sample` that are neither data nor a prior or a likelihood.
    _options: Mapping[str, Any]
    _data: Data

    def relabelled(self, label: str) -> "Case":
        return attrs.evolve(self, label=label)

    def keywords(self, y: Array | None) -> dict[str, Any]:
        """Return the keywords with which `sample` runs this very model on other data."""
        parts = {"prior": self.model.prior, "likelihood": self.model.likelihood}
        for each in self.model.inferred.values():
            parts[each.role] = with_fields(parts[each.role], **{each.field: each.hyperprior})
        data = self._data
        if y is not None and data.y is not None and y.size == self.model.operator.rows:
            seen = np.ones(data.y.shape, bool) if data.observed is None else data.observed
            y, rows = np.full(seen.shape, np.nan), y.ravel()
            y[seen] = rows[: seen.sum()]  # any further rows are their differences
            if data.weights is not None and self.model.weights is None:
                y /= np.sqrt(data.weights)
        return {"y": y, **self._options, **parts}

    @functools.cached_property
    def hardness(self) -> float:
        """Return the ratio of the widest spread to the narrowest, if the posterior is normal."""
        with np.errstate(all="ignore"), contextlib.suppress(PriorkitError):
            normal = normal_draw(self.model, self.budget.rng("hardness"))
            if normal is not None and self.model.y is not None:
                return float(np.linalg.cond(normal.factor))
        return math.inf

    @functools.cached_property
    def starts(self) -> Starts:
        """Return exact draws of the model's state, which all its proposals share."""
        return Starts(exact_draw_of(self.model, self.budget.rng(self.label)))


def _placeholder_data(shape: Any) -> Array:
    return np.reshape(np.cos(2.0 * np.arange(math.prod(shape)) + 1), shape)


def possible_data(likelihood: object, waves: Array) -> Array:
    """Return these placeholders, or under a link, data that they could give as a fit."""
    if not (has_link(likelihood) and offers(likelihood, Simulates)):
        return waves
    values = {
        name: _moderate.VALUES[declaration.support]
        for name, declaration in declarations(likelihood).items()
        if (value := getattr(likelihood, name)) is AUTO or is_hyperprior(value)
    }
    rng, fixed = np.random.default_rng(0), with_fields(likelihood, **values)
    draws = [np.asarray(fixed.simulate(0.6 + 0.4 * waves, rng), float) for _ in range(20)]
    # Data that change often leave a flat prior proper.
    return max(draws, key=lambda y: np.count_nonzero(np.diff(y.ravel())))


def _data_and_operator(table: Mapping[str, Any]) -> tuple[Any, Any, Any]:
    operator: Any = table.get("operator")
    shape = table.get("shape")
    if table.get("y") is not None:
        return table["y"], operator, shape
    if hasattr(operator, "shape"):
        return _placeholder_data(operator.shape[:1]), operator, shape
    shape = (3,) if shape is None else tuple(np.atleast_1d(shape).tolist())
    if "y" in table:
        return None, operator, shape
    if operator is not None:
        return (
            _placeholder_data(build("operator", operator).build(None, shape).output_shape),
            operator,
            shape,
        )
    size = math.prod(shape)
    rows = table.get("rows", size + 1)
    return _placeholder_data((rows,)), correlated_matrix(rows, size), shape


def _settled(role: str, component: object, trial: Model, infer: bool | None) -> object:
    """Replace the defaults, which are too wide to check with, by moderate ones."""
    changes: dict[str, object] = {}
    for name, declaration in declarations(component).items():
        value = getattr(component, name)
        left_open = f"{role}.{name}" in trial.inferred and not is_hyperprior(value)
        at_default = isinstance(value, float) and value == declaration.default
        if (left_open and infer is not False) or (at_default and infer):
            changes[name] = _moderate.hyperprior(declaration.support, declaration.units)
        elif left_open or (value is AUTO and infer is False):
            changes[name] = _moderate.VALUES[declaration.support]
    return with_fields(component, **changes)


def case_of(label: str, table: Mapping[str, Any], budget: Budget) -> Case:
    """Return the case for a table whose components are given in full."""
    y, operator, shape = _data_and_operator(table)
    parts: dict[str, object] = {"prior": build("prior", table["prior"])}
    if y is not None:
        likelihood = table.get("likelihood") or from_hook("likelihood", **parts)
        parts["likelihood"] = build("likelihood", likelihood)
        y = y if "y" in table else possible_data(parts["likelihood"], y)
    kept = ("basis", "intercept", "positive", "offset")
    options = {key: table[key] for key in kept if key in table}
    if "offset" in table and not has_link(parts.get("likelihood")):
        raise InputError("only the case of a likelihood with a link may have an offset")
    if table.get("matrix_free"):
        operator = MatrixFree(operator)
    if "gaps" in table:
        y, options["missing"] = np.array(y, float), "unobserved"
        y.flat[table["gaps"]] = np.nan
    if table.get("weights"):
        options["weights"] = 4 ** _placeholder_data(np.shape(y))
    options |= {"operator": operator, "shape": shape, "standardize": False}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PriorkitWarning)
        trial = build_model(y, **options, **parts)
        if (infer := table.get("infer")) != "defaults":
            parts = {role: _settled(role, parts[role], trial, infer) for role in parts}
        (whole,), _ = build_wholes(ModelArguments(y=y, **options, **parts))
    model = whole.parts[0].model
    if table.get("data_change"):
        model = attrs.evolve(model, data_change=True, products_change=True)
    return Case(label, model, table, budget, options, whole.data)
