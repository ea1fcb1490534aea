"""Checks of operators and bases."""

import numpy as np

from priorkit._foundations.types import Array
from priorkit._operators.base import Operator
from priorkit.testing._check import Budget
from priorkit.testing._search import require, shown


def _matrix(operator: Operator) -> Array:
    units = np.eye(operator.columns).reshape(-1, *operator.input_shape)
    return np.array([np.ravel(operator.forward(unit)) for unit in units]).T


def _same(first: Array, second: Array) -> bool:
    return bool(np.allclose(first, second, rtol=0, atol=1e-9 * np.abs(second).max(initial=1e-3)))


def adjoint(operator: Operator, budget: Budget) -> None:
    """`forward` is linear, and `adjoint` is its transpose."""
    matrix, x = _matrix(operator), budget.rng("adjoint").standard_normal(operator.input_shape)
    image = operator.forward(x.copy())
    require(image.shape == operator.output_shape, f"forward gives shape {image.shape}")
    require(_same(image.ravel(), matrix @ x.ravel()), f"forward must be linear, at {shown(x)} too")
    for row, unit in enumerate(np.eye(operator.rows)):
        back = operator.adjoint(unit.reshape(operator.output_shape))
        require(back.shape == x.shape, f"adjoint gives shape {back.shape}, not {x.shape}")
        if not np.allclose(back.ravel(), matrix[row], rtol=0, atol=1e-9 * np.abs(matrix).max()):
            require(
                False,
                f"adjoint must be the transpose of forward, but takes unit vector {row} to "
                f"{shown(back.ravel())}, not {shown(matrix[row])}",
            )
    back = operator.adjoint(image.copy())
    require(_same(back.ravel(), matrix.T @ image.ravel()), "adjoint must be linear")


def structure(operator: Operator, budget: Budget) -> None:
    """Every short cut that the operator offers agrees with `forward`."""
    matrix, native, rng = _matrix(operator), operator.native(), budget.rng("structure")
    x, r = rng.standard_normal(operator.columns), rng.standard_normal(operator.rows)
    gram = matrix.T @ matrix
    pairs = {
        "the native forward product": (native.apply(x), matrix @ x),
        "the native adjoint product": (native.apply_adjoint(r), matrix.T @ r),
        "the native column norms": (native.squared_column_norms(), np.diag(gram)),
        "column_squares()": (operator.column_squares(), np.diag(gram)),
        "dense()": (operator.dense(), matrix),
        "forward_many": (operator.forward_many(x[None])[0], matrix @ x),
    }
    if operator.orthogonal_columns:
        pairs["orthogonal_columns"] = gram, np.diag(np.diag(gram))
    if operator.orthonormal_columns:
        pairs["orthonormal_columns"] = gram, np.eye(operator.columns)
    if operator.orthonormal_rows:
        pairs["orthonormal_rows"] = matrix @ matrix.T, np.eye(operator.rows)
    if (magnitudes := operator.absolute()) is not None:
        pairs["absolute()"] = _matrix(magnitudes), np.abs(matrix)
    for name, (claimed, true) in pairs.items():
        wrong = np.abs(claimed - true).max()
        require(_same(claimed, true), f"{name} must agree with forward, but is off by {wrong:.3g}")


def synthesis(operator: Operator, budget: Budget) -> None:
    """A basis gives back any signal from its coefficients, and its tree is well formed."""
    matrix = _matrix(operator)
    wrong = np.abs(matrix @ matrix.T - np.eye(operator.rows)).max()
    require(wrong < 1e-9, f"a basis must be orthonormal, but W W' is off by {wrong:.3g}")
    if (parents := getattr(operator, "parents", None)) is None:
        return
    levels, subbands = (getattr(operator, name) for name in ("levels", "subbands"))
    children = np.flatnonzero(parents >= 0)
    demands = {
        "parents, levels and subbands must have an entry for each coefficient": all(
            len(each) == operator.input_shape[0] for each in (parents, levels, subbands)
        ),
        "parents must come before their children": np.all(parents[children] < children),
        "a child must lie one level below its parent": np.all(
            levels[children] == levels[parents[children]] + 1
        ),
        "exactly the coefficients below level 1 must have a parent": np.array_equal(
            parents >= 0, levels > 1
        ),
        "subbands must be contiguous": np.all(np.diff(subbands) >= 0),
    }
    for demand, met in demands.items():
        require(met, demand)
