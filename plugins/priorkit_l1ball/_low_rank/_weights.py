"""Weights reach the prior as a diagonal operator, and as data that it has multiplied."""

from scipy import sparse

from priorkit.plugin import Array, Problem


def is_entrywise(problem: Problem) -> bool:
    operator = problem.operator
    if operator.is_identity:
        return True
    matrix = operator.matrix
    if matrix is None or not sparse.issparse(matrix) or operator.rows != operator.columns:
        return False
    return bool(matrix.count_nonzero() == operator.rows and (matrix.diagonal() > 0).all())


def gains(problem: Problem) -> Array | None:
    """Return the roots of the weights, shaped like x, if there are any."""
    matrix = problem.operator.matrix
    if problem.operator.is_identity or matrix is None:
        return None
    roots: Array = matrix.diagonal()
    return roots.reshape(problem.shape)


def unweighted_data(problem: Problem) -> Array:
    y, roots = problem.centred_y.reshape(problem.shape), gains(problem)
    return y if roots is None else y / roots
