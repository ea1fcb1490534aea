"""A starting point for a signal that is sparse but crowded.

When dozens of entries share y, none stands out alone. A chain that adds them one at a time then
calls everything noise and stays there, though the posterior may lie elsewhere. Reweighted least
squares finds them together.
"""

import numpy as np
from scipy import special

from priorkit.plugin import Array, Model

# A chain finds this many entries by itself.
_FEW = 16
# A fit counts if it leaves less than this share of the variance of y.
_LEFT = 0.1
# The operations of one reweighted solve, above which none is tried.
_COSTLIEST = 2e9


def _few_suffice(matrix: Array, y: Array) -> bool:
    """Tell whether a few rounds of greedy selection explain y."""
    residual, chosen = y, np.zeros(0, np.intp)
    for _ in range(4):
        chosen = np.union1d(chosen, np.argsort(-np.abs(residual @ matrix))[: _FEW // 4])
        residual = y - matrix[:, chosen] @ np.linalg.lstsq(matrix[:, chosen], y)[0]
    return bool(residual @ residual <= _LEFT * (y @ y))


def _reweighted(matrix: Array, y: Array) -> Array:
    """Fit y, of unit length, under a penalty that turns from ridge to nearly a count."""
    spreads, x = np.ones(matrix.shape[1]), np.zeros(0)
    for smoothing in np.geomspace(1, 0.003, 16):
        scaled = matrix * spreads
        wide = scaled.shape[0] <= scaled.shape[1]
        gram = scaled @ scaled.T if wide else scaled.T @ scaled
        gram[np.diag_indices_from(gram)] += 1e-3 * np.trace(gram) / len(gram)
        x = spreads * (
            np.linalg.solve(gram, y) @ scaled if wide else np.linalg.solve(gram, y @ scaled)
        )
        spreads = (x**2 + smoothing * np.mean(x**2)) ** 0.45
    return x


def _search(matrix: Array, y: Array) -> Array | None:
    (rows, size), length = matrix.shape, np.linalg.norm(y)
    norms = np.linalg.norm(matrix, axis=0)
    norms[norms == 0] = np.inf
    matrix, y = matrix / norms, y / length
    if _few_suffice(matrix, y) or not np.abs(y @ matrix).max() > 1e-8:
        return None
    order = np.argsort(-np.abs(_reweighted(matrix, y)))[: 3 * rows // 4]
    basis, triangle = np.linalg.qr(matrix[:, order])
    counts = np.arange(1, len(order) + 1)
    variances = np.maximum(1 - np.cumsum((y @ basis) ** 2), 1e-14) / (rows - counts)
    # About the log posterior odds of each leading set against the empty one: its fit, the width
    # of each entry's prior, and the chance of the set under the default zero_fraction.
    odds = -0.5 * (rows - counts) * np.log(rows * variances)
    odds -= np.cumsum(np.log(np.maximum(np.abs(np.diag(triangle)), 0.1)))
    odds -= 0.5 * counts * np.log(2 * rows / counts)
    odds += special.betaln(2 * size - counts, counts + 1) + np.log(2 * size)
    count = int(odds.argmax()) + 1
    if count <= _FEW or odds.max() <= 0 or rows * variances[count - 1] > _LEFT:
        return None
    x = np.zeros(size)
    x[order[:count]] = np.linalg.lstsq(matrix[:, order[:count]], y)[0]
    return np.asarray(x * length / norms)


def crowded_fit(model: Model) -> Array | None:
    """Return a fit with many non-zeros if it is clearly better than none, else None."""
    matrix, y = model.operator.matrix, model.centred_y.ravel()
    if not (isinstance(matrix, np.ndarray) and y.any()):
        return None
    if min(matrix.shape) <= _FEW or matrix.size * min(matrix.shape) > _COSTLIEST:
        return None
    return model.operator.cached(("crowded fit", y.tobytes()), lambda: _search(matrix, y))
