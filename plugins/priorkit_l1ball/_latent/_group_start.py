"""A starting point that holds every group that may matter.

Many groups that share y, or a few that help only together, are found by least squares and missed
by a chain that adds one at a time.
"""

import numpy as np
from numpy.typing import NDArray

from priorkit.plugin import Array, Model

# The operations of one solve, above which none is tried.
_COSTLIEST = 2e9


def _ridge_fit(matrix: Array, y: Array, ridge: float) -> Array:
    wide = matrix.shape[0] < matrix.shape[1]
    gram = matrix @ matrix.T if wide else matrix.T @ matrix
    gram += ridge * gram.diagonal().mean() * np.eye(len(gram))
    x = np.linalg.solve(gram, y) @ matrix if wide else np.linalg.solve(gram, y @ matrix)
    return np.asarray(x, float)


def _search(matrix: Array, y: Array, labels: NDArray[np.intp]) -> Array:
    norms, widths = np.linalg.norm(matrix, axis=0), np.bincount(labels)
    norms[norms == 0] = np.inf
    matrix, kept = matrix / norms, np.ones(len(labels), bool)
    most = 3 * len(y) // 4
    if len(labels) > most:  # reweight from a ridge penalty to nearly a count of groups
        spreads = np.ones(len(labels))
        for smoothing in np.geomspace(1, 0.01, 10):
            x = spreads * _ridge_fit(matrix * spreads, y, 1e-3)
            powers = np.bincount(labels, x**2) / widths
            spreads = (powers / powers.max() + smoothing * powers.mean() / powers.max())[labels]
            spreads **= 0.45
        order = np.argsort(-powers)
        kept = np.isin(labels, order[np.cumsum(widths[order]) <= len(y) // 2])
    x = np.zeros(len(labels))
    if matrix[:, kept].any():
        x[kept] = _ridge_fit(matrix[:, kept], y, 1e-8)
    return np.asarray(x / norms)


def generous_fit(model: Model, labels: NDArray[np.intp]) -> Array | None:
    """Return a least-squares fit on all groups or the likeliest, unless that costs too much."""
    matrix, y = model.operator.matrix, model.centred_y.ravel()
    if not isinstance(matrix, np.ndarray) or matrix.size * min(matrix.shape) > _COSTLIEST:
        return None
    length = np.linalg.norm(y)
    if not np.any(np.abs(y @ matrix) > 1e-8 * length * np.sqrt(model.operator.column_squares())):
        return None
    key = ("generous fit", y.tobytes(), labels.tobytes())
    return length * model.operator.cached(key, lambda: _search(matrix, y / length, labels))
