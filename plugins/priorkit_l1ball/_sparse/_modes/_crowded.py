"""First guesses from fits on all columns at once.

When dozens of entries share y, none stands out alone. A search that adds them one at a time then
calls everything noise and stops, though the posterior may lie elsewhere.
"""

import numpy as np
from scipy.linalg import lapack

from priorkit.plugin import Array
from priorkit_l1ball._sparse._modes._regression import RESOLVED, Fit, Regression

# With no more rows or columns than this, no signal is crowded.
_FEW = 16
# A crowded fit must leave less than this share of the variance of y.
_LEFT = 0.1
# The operations of one solve, above which none is tried.
_COSTLIEST = 2e9
_STEPS, _SOLVED = 20, 1e-5


def significant_columns(regression: Regression) -> list[int]:
    """Return the columns with |t| > 2.5 in the least-squares fit on all, if there is one."""
    spare = regression.freedom - regression.size
    if spare < 1 or regression.gram is None:
        return []
    norms = np.sqrt(np.where(regression.squares > 0, regression.squares, 1))
    correlations = regression.gram / norms / norms[:, None]
    factor = np.linalg.cholesky(correlations + RESOLVED * np.eye(regression.size))
    root = lapack.dtrtri(factor, lower=True)[0]
    whitened = root @ (regression.products / norms)
    variances = (regression.data_square - whitened @ whitened) / spare * (root**2).sum(axis=0)
    return [int(j) for j in np.flatnonzero((whitened @ root) ** 2 > 2.5**2 * variances)]


def _reweighted(matrix: Array, y: Array) -> Array:
    """Fit y, of unit length, under a penalty that turns from ridge to nearly a count."""
    matrix, y = np.asarray(matrix, np.float32), np.asarray(y, np.float32)
    variances, dual = np.ones(matrix.shape[1], np.float32), np.zeros_like(y)
    for smoothing in np.geomspace(1, 0.003, 16).tolist():
        # Conjugate gradients on H V H' + ridge, from the last solution. The columns have length 1.
        ridge = 1e-3 * variances.sum() / len(y)
        image = matrix @ (variances * (dual @ matrix)) + ridge * dual
        step = (dual @ y) / (dual @ image or 1)
        dual *= step
        direction = residual = y - step * image
        for _ in range(_STEPS):
            if (square := residual @ residual) < _SOLVED:
                break
            image = matrix @ (variances * (direction @ matrix)) + ridge * direction
            step = square / (direction @ image)
            dual, residual = dual + step * direction, residual - step * image
            direction = residual + (residual @ residual) / square * direction
        x = variances * (dual @ matrix)
        variances = (x**2 + smoothing * np.mean(x**2)) ** 0.9
        variances /= variances.mean() or 1
    return np.asarray(x)


def crowded_columns(best: Fit) -> list[int]:
    """Return the leading columns of a reweighted fit, if the best fit so far leaves much of y."""
    regression = best.regression
    matrix, rows = regression.matrix, regression.freedom
    if min(matrix.shape) <= _FEW or matrix.size * min(matrix.shape) > _COSTLIEST:
        return []
    if best.left <= _LEFT * regression.data_square or rows >= 2 * regression.size:
        return []
    matrix = matrix / np.sqrt(np.where(regression.squares > 0, regression.squares, 1))
    y = regression.y / np.sqrt(regression.data_square)
    order = np.argsort(-np.abs(_reweighted(matrix, y)))[: 3 * rows // 4]
    counts = np.arange(1, len(order) + 1)
    triangle = np.asarray(np.linalg.qr(np.column_stack([matrix[:, order], y]), "r"))
    variances = np.maximum(1 - np.cumsum(triangle[: len(order), -1] ** 2), 1e-14) / (rows - counts)
    # About the log posterior odds of each leading set against the empty one: its fit, the width
    # of each entry's prior, and the chance of the set.
    odds = -0.5 * (rows - counts) * np.log(rows * variances)
    odds -= np.cumsum(np.log(np.maximum(np.abs(triangle.diagonal()[: len(order)]), 0.1)))
    odds -= 0.5 * counts * np.log(2 * rows / counts)
    odds += [regression.log_prior(count) - regression.log_prior(0) for count in counts.tolist()]
    odds[rows * variances > _LEFT] = -np.inf
    count = int(odds.argmax()) + 1
    # Pruning will raise the odds, but not by more than a little for each column.
    return order[:count].tolist() if odds.max() > -max(count, 40) else []
