"""From the user's y, operator and options to a Problem."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from priorkit._arrays import as_shape, check_magnitude, real_array
from priorkit._components import as_plain, as_table, build
from priorkit._errors import InputError
from priorkit._fields import check_flag
from priorkit._model import Problem
from priorkit._operators.base import Operator
from priorkit._operators.derived import adjust_columns, compose
from priorkit._operators.foreign import as_operator
from priorkit._operators.identity import Identity
from priorkit._operators.matrices import DenseOperator, DiagonalOperator, SparseOperator
from priorkit._types import Array, Shape

#: Bare columns whose sizes differ by more than this are taken to have units of their own.
UNEVEN_COLUMNS = 20


def build_problem(
    y: Any,
    operator: Any,
    *,
    shape: Any = None,
    basis: Any = None,
    intercept: Any = False,
    standardize: Any = None,
    may_standardize: bool = False,
) -> Problem:
    """Check the data and set the operator up.

    `may_standardize` says that the prior allows `standardize=None` to mean "if need be".
    """
    data = None if y is None else np.atleast_1d(real_array(y, "y"))
    intercept = check_flag("intercept", intercept)
    if standardize is not None:
        standardize = check_flag("standardize", standardize)
    if data is None and (intercept or standardize):
        raise InputError("intercept and standardize need data, but y is None")
    if basis is not None and standardize:
        raise InputError("standardize rescales the entries of x, so it cannot go with a basis")
    if data is not None:
        check_magnitude(float(np.abs(data).max()), "y")

    basis = None if basis is None else build("basis", basis)
    shape = getattr(basis, "shape", None) if shape is None else shape
    linear, described = _resolve_operator(
        operator, None if data is None else data.shape, None if shape is None else as_shape(shape)
    )
    labels, data_labels = _labels(y, operator, linear, described)
    report = synthesis = None
    if basis is not None:
        report = synthesis = basis.build(linear.input_shape)
        linear = compose(linear, synthesis)
    if data is None:
        linear = SparseOperator((0, linear.columns), linear.input_shape, (0,))

    centres = np.zeros(linear.columns)
    if intercept:
        centres = linear.adjoint(np.ones(linear.output_shape)).ravel() / linear.rows
    if standardize is None:
        standardize = (
            may_standardize
            and data is not None
            and basis is None
            and "name" not in described
            and (hasattr(operator, "columns") or _uneven(linear, centres))
        )
    if intercept or standardize:
        linear, gains = _adjust(linear, centres, standardize)
        centres = centres * gains
        if standardize:
            report = DiagonalOperator(gains, linear.input_shape, linear.input_shape)

    problem = Problem(
        y=data,
        operator=linear,
        report=report,
        basis=synthesis,
        centres=centres if intercept else None,
        labels=labels,
        data_labels=data_labels,
        settings={
            "operator": described,
            "basis": None if basis is None else as_table(basis),
            "shape": list(linear.input_shape if report is None else report.output_shape),
            "intercept": intercept,
            "standardize": standardize,
        },
    )
    return problem if data is None else _with_scales(problem, data)


def _resolve_operator(
    given: Any, data_shape: Shape | None, shape: Shape | None
) -> tuple[Operator, dict[str, Any]]:
    if given is None:
        given = Identity()
    # A dictionary-of-keys sparse matrix is a Mapping too, and a table may have any attribute.
    named = isinstance(given, str | Mapping) and not hasattr(given, "shape")
    if named or hasattr(type(given), "build"):
        component = build("operator", given)
        operator = component.build(data_shape, shape)
        if data_shape is not None and operator.rows != np.prod(data_shape):
            raise InputError(
                f"y has shape {data_shape} but the operator gives shape {operator.output_shape}"
            )
        return operator, as_table(component)
    operator = as_operator(given, data_shape, shape)
    return operator, {"type": type(given).__name__, "shape": [operator.rows, operator.columns]}


def _index(table: Any) -> Any:
    """Return the row labels of a pandas object, unless they only count the rows."""
    index: Any = getattr(table, "index", None)
    if not hasattr(index, "equals") or np.array_equal(index, np.arange(len(table))):
        return None
    return index


def _as_labels(index: Any) -> tuple[Any, ...]:
    return tuple(as_plain(list(index)) if index.dtype.kind in "iuf" else index.map(str))


def _labels(
    y: Any, operator: Any, linear: Operator, described: dict[str, Any]
) -> tuple[tuple[Any, ...] | None, tuple[Any, ...] | None]:
    rows, table_rows = _index(y), _index(operator)
    if rows is not None and table_rows is not None and not rows.equals(table_rows):
        raise InputError("y and the operator label their rows differently: align them first")
    data_labels = _as_labels(rows) if rows is not None and len(rows) == linear.rows else None
    if len(linear.input_shape) > 1:
        return None, data_labels
    if hasattr(operator, "columns"):
        names = tuple(map(str, operator.columns))
        for name, count in Counter(names).most_common(1):
            if count > 1:
                raise InputError(f"the operator has {count} columns named {name!r}")
        return names, data_labels
    # Under a named square operator, x runs along the same axis as y.
    aligned = "name" in described and linear.rows == linear.columns
    return (data_labels if aligned else None), data_labels


def _spreads(operator: Operator, centres: Array) -> Array:
    """Return the root mean square of each centred column, and 0 for a constant one."""
    if isinstance(operator, DenseOperator):
        spreads, rounding = np.sqrt(np.mean((operator.matrix - centres) ** 2, axis=0)), 1e-13
    else:
        variances = operator.column_squares() / operator.rows - centres**2
        spreads, rounding = np.sqrt(np.maximum(variances, 0)), 1e-7
    return np.where(spreads > rounding * np.abs(centres), spreads, 0)


def _uneven(operator: Operator, centres: Array) -> bool:
    if operator.matrix is None:
        return False
    spreads = _spreads(operator, centres)
    return bool(spreads.max() > UNEVEN_COLUMNS * spreads[spreads > 0].min(initial=np.inf))


def _adjust(operator: Operator, centres: Array, standardize: bool) -> tuple[Operator, Array]:
    gains = np.ones(operator.columns)
    if not standardize and operator.matrix is None:
        return adjust_columns(operator, centres, gains), gains
    spreads = _spreads(operator, centres)
    if standardize:
        np.divide(1, spreads, out=gains, where=spreads > 0)
    return adjust_columns(operator, centres, gains * (spreads > 0)), gains


def _with_scales(problem: Problem, data: Array) -> Problem:
    """Scale x so that H x is as large as y when all its entries contribute alike."""
    y_scale = float(np.sqrt(np.mean(problem.centred_y**2)) or np.abs(data).max() or 1)
    energy = problem.operator.mean_column_square() * problem.size
    x_scale = y_scale * float(np.sqrt(data.size / energy)) if energy else y_scale
    return attrs.evolve(problem, y_scale=y_scale, x_scale=x_scale)
