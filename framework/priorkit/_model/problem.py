"""From the user's y, operator and options to a Problem."""

import math
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from priorkit._foundations.arrays import as_floats, as_shape, check_magnitude, real_array
from priorkit._foundations.errors import InputError, unknown
from priorkit._foundations.limits import check_chain_fits
from priorkit._foundations.settings import check_flag
from priorkit._foundations.types import Array, Shape
from priorkit._model.arguments import ModelArguments
from priorkit._model.columns import has_uneven_columns, with_adjusted_columns
from priorkit._model.labels import find_labels
from priorkit._model.model import Problem
from priorkit._operators.base import Operator
from priorkit._operators.derived import compose, select_rows
from priorkit._operators.foreign import as_operator
from priorkit._operators.identity import Identity
from priorkit._operators.mask import Mask
from priorkit._operators.matrices import SparseOperator
from priorkit._registry.components import as_table, build
from priorkit.contracts import Basis, NamedOperator

Observed = NDArray[np.bool_] | None


def build_problem(given: ModelArguments, may_standardize: bool) -> Problem:
    """Check the data and set the operator up.

    `may_standardize` says that the prior allows `standardize=None` to mean "if need be".
    """
    y, operator, missing, standardize = given.y, given.operator, given.missing, given.standardize
    intercept = check_flag("intercept", given.intercept)
    standardize = None if standardize is None else check_flag("standardize", standardize)
    if not (isinstance(missing, str) and missing in ("refuse", "unobserved")):
        raise unknown("value of missing", missing, ["refuse", "unobserved"])
    if y is None and (intercept or standardize):
        raise InputError("intercept and standardize need data, but y is None")
    if given.basis is not None and standardize:
        raise InputError("standardize rescales the entries of x, so it cannot go with a basis")
    basis = None if given.basis is None else build("basis", given.basis)
    shape = _shape_of_x(given.shape, basis)

    named = _named(operator)
    data, observed = _observations(y, named, shape, missing)
    if isinstance(named, Mask) and data is not None:
        physical = Identity().build(data.shape, None)
    else:
        physical = _built(named, operator, None if data is None else data.shape, shape)
    labels, data_labels = find_labels(y, operator, physical, named is not None)

    if intercept and "intercept" in (labels or ()):
        raise InputError("the operator has a column named 'intercept': drop it, or intercept=True")

    linear = physical
    if data is None:
        linear = SparseOperator((0, linear.columns), linear.input_shape, (0,))
    elif observed is not None:
        data, linear = data[observed], select_rows(linear, observed)
    synthesis = None if basis is None else basis.build(physical.input_shape)
    if synthesis is not None:
        linear = compose(linear, synthesis)
    if standardize is None:
        free = may_standardize and data is not None and basis is None and named is None
        standardize = free and has_uneven_columns(linear, intercept)

    stored = {"type": type(operator).__name__, "shape": [physical.rows, physical.columns]}
    problem = Problem(
        y=data,
        operator=linear,
        physical=physical,
        observed=observed,
        report=synthesis,
        basis=synthesis,
        labels=labels,
        data_labels=data_labels,
        settings={
            "operator": stored if named is None else as_table(named),
            "basis": None if basis is None else as_table(basis),
            "shape": list(physical.input_shape),
            "intercept": intercept,
            "standardize": standardize,
            "missing": missing,
        },
    )
    if intercept or standardize:
        problem = with_adjusted_columns(problem, intercept, standardize)
    return problem if data is None else with_data(problem, data)


def with_data(problem: Problem, data: Array) -> Problem:
    """Return the problem for these observations, with its scales.

    x is scaled so that H x is as large as y when all its entries contribute alike.
    """
    largest = float(np.abs(data).max())
    check_magnitude(largest, "y")
    problem = attrs.evolve(problem, y=data)
    spread = np.sqrt(np.mean(problem.centred_y**2))
    y_scale = float(spread if spread > 1e-14 * largest else largest or 1)  # else y is constant
    energy = problem.operator.mean_column_square() * problem.size
    x_scale = y_scale * float(np.sqrt(data.size / energy)) if energy else y_scale
    return attrs.evolve(problem, y_scale=y_scale, x_scale=x_scale)


def _shape_of_x(given: Any, basis: Basis | None) -> Shape | None:
    of_basis = getattr(basis, "shape", None)
    shape = of_basis if given is None else as_shape(given)
    if of_basis not in (None, shape):
        raise InputError(f"shape is {shape} but the basis has shape {of_basis}")
    if shape is not None:
        check_chain_fits(shape)
    return shape


def _named(given: Any) -> NamedOperator | None:
    """Return the operator component that `given` stands for, or None if it is a matrix."""
    if given is None:
        return Identity()
    # A dictionary-of-keys sparse matrix is a Mapping too, and a table may have any attribute.
    by_name = isinstance(given, str | Mapping) and not hasattr(given, "shape")
    return build("operator", given) if by_name or hasattr(type(given), "build") else None


def _built(
    named: NamedOperator | None, given: Any, data_shape: Shape | None, shape: Shape | None
) -> Operator:
    if named is None:
        return as_operator(given, data_shape, shape)
    operator = named.build(data_shape, shape)
    if data_shape is not None and operator.rows != math.prod(data_shape):
        raise InputError(
            f"y has shape {data_shape} but the operator gives shape {operator.output_shape}"
        )
    return operator


def resolve_operator(given: Any, shape: Shape) -> Operator:
    """Return the operator on x of this shape that a name, a table or a matrix stands for."""
    return _built(_named(given), given, None, shape)


def _observations(
    y: Any, named: NamedOperator | None, shape: Shape | None, missing: str
) -> tuple[Array | None, Observed]:
    """Return y, with zeros where it is not observed, and where it is (None for everywhere)."""
    if y is None:
        return None, None
    if missing == "refuse" and not isinstance(named, Mask):
        return np.atleast_1d(real_array(y, "y")), None
    values = np.atleast_1d(as_floats(y, "y"))
    observed = np.ones(values.shape, bool)
    if isinstance(named, Mask):
        observed = named.observed(values.shape, shape)
        if values.shape != observed.shape:
            values, listed = np.zeros(observed.shape), values
            values[observed] = listed.ravel()
    if missing == "unobserved":
        observed = observed & ~np.isnan(values)
    if values.size and not observed.any():
        raise InputError("y has no observed entry")
    return real_array(np.where(observed, values, 0), "y"), None if observed.all() else observed
