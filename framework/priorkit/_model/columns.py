"""Centres columns for an intercept, and standardizes them."""

import attrs
import numpy as np

from priorkit._foundations.types import Array
from priorkit._model.model import Problem
from priorkit._operators.base import NativeOperator, Operator
from priorkit._operators.derived import adjust_columns
from priorkit._operators.matrices import DenseOperator, DiagonalOperator, column_blocks
from priorkit._operators.rank import LARGEST_DECOMPOSED

#: Columns whose sizes differ by more than tenfold are taken to have units of their own.
UNEVEN_COLUMNS = 10 * (1 + 1e-9)


def _centres(operator: Operator, intercept: bool) -> Array:
    if not intercept:
        return np.zeros(operator.columns)
    return operator.adjoint(np.ones(operator.output_shape)).ravel() / operator.rows


def _column(operator: Operator, index: int) -> Array:
    if isinstance(operator, DenseOperator):
        return np.asarray(operator.matrix[:, index])
    return operator.forward(np.eye(1, operator.columns, index).reshape(operator.input_shape))


def _spreads(operator: Operator, centres: Array) -> Array:
    """Return the root mean square of each centred column, and 0 for a constant one."""
    if isinstance(operator, DenseOperator) and centres.any():
        blocks = (
            operator.matrix[:, each] - centres[each] for each in column_blocks(operator.matrix)
        )
        spreads = np.sqrt(np.concatenate([np.vecdot(b.T, b.T) for b in blocks]) / operator.rows)
    else:
        spreads = np.sqrt(np.maximum(operator.column_squares() / operator.rows - centres**2, 0))
    for index in np.flatnonzero(spreads < 1e-3 * np.abs(centres)):  # these may be mostly rounding
        column = _column(operator, int(index))
        spreads[index] = np.std(column - column.flat[0])
    return np.where(spreads > 1e-13 * np.abs(centres), spreads, 0)


def has_uneven_columns(operator: Operator, intercept: bool) -> bool:
    if operator.matrix is None:
        return False
    spreads = _spreads(operator, _centres(operator, intercept))
    return bool(spreads.max() > UNEVEN_COLUMNS * spreads[spreads > 0].min(initial=np.inf))


def _gains(spreads: Array) -> Array:
    return np.asarray(1 / np.where(spreads > 0, spreads, 1))


def column_gains(operator: Operator, intercept: bool) -> Array:
    """Return the factors that standardize the columns."""
    return _gains(_spreads(operator, _centres(operator, intercept)))


def with_adjusted_columns(problem: Problem, standardize: bool) -> Problem:
    """Return the problem with an intercept, and so with centred columns."""
    operator, report = problem.operator, problem.report
    centres = _centres(operator, True)
    gains, varying = np.ones(operator.columns), np.ones(operator.columns, bool)
    # A constant column must become exactly 0, or its rounding error would pass for information.
    tall = operator.columns < operator.rows <= LARGEST_DECOMPOSED / operator.columns
    if standardize or tall or operator.matrix is not None or isinstance(operator, NativeOperator):
        spreads = _spreads(operator, centres)
        varying = spreads > 0
        if standardize:
            gains = _gains(spreads)
            report = DiagonalOperator(gains, problem.shape, problem.shape)
    return attrs.evolve(
        problem,
        operator=adjust_columns(operator, centres, gains * varying, unused=True),
        report=report,
        centres=centres * gains,
    )


def recentred(problem: Problem, weights: Array) -> Problem:
    """Return a problem with an intercept, whose columns have mean 0 under these weights."""
    assert problem.centres is not None
    operator = problem.operator
    shifts = operator.adjoint(weights / weights.sum()).ravel()
    return attrs.evolve(
        problem,
        operator=adjust_columns(operator, shifts, np.ones(operator.columns)),
        centres=problem.centres + shifts,
    )
