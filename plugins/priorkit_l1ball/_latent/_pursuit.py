"""A sparse start from whole products alone: stagewise matching pursuit (Donoho and others 2012).

A chain that starts empty lets the neighbours of a large entry in with it, and is slow to shed them.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.linalg import LinearOperator, lsqr

from priorkit.plugin import Array, Model
from priorkit_l1ball._latent._probes import rough_regression

_MOST_STAGES, _STEPS = 60, 6
# In standard deviations of the residual's products with the columns.
_ENTERS, _STAYS = 4.0, 2.0
_MEDIAN_OF_NORMAL = 0.6745


def pursuit(model: Model, labels: NDArray[np.intp], rng: np.random.Generator) -> Array | None:
    """Return a fit on the groups that stand out, or None if the columns can be read."""
    operator = model.operator
    if operator.is_read_by_column or not model.centred_y.any():
        return None
    (native, y, lengths), widths = rough_regression(model), np.bincount(labels)
    gains = np.divide(1, lengths, out=np.zeros(model.size), where=lengths > 0)

    def sizes(values: Array) -> Array:
        return np.sqrt(np.bincount(labels, values**2))

    def fitted(scales: Array, residual: Array) -> Array:
        columns = LinearOperator(
            (len(y), model.size),
            lambda v: native.apply(scales * v),
            lambda r: scales * native.apply_adjoint(r),
            dtype=float,
        )
        return np.asarray(scales * lsqr(columns, residual, iter_lim=_STEPS)[0])

    x, greed = np.zeros(model.size), rng.uniform(0.7, 0.9)  # so that the chains start apart
    for _ in range(_MOST_STAGES):
        pulls = gains * native.apply_adjoint(y - native.apply(x))
        sd = np.median(np.abs(pulls[lengths > 0])) / _MEDIAN_OF_NORMAL
        scores = sizes(np.maximum(pulls, 0) if model.positive else pulls) - sd * (widths**0.5 - 1)
        if scores.max() <= _ENTERS * sd:
            break
        kept = sizes(x * lengths) > _STAYS * sd * widths**0.5
        kept = (kept | (scores > max(greed * scores.max(), _ENTERS * sd)))[labels]
        x *= kept
        x += fitted(gains * kept, y - native.apply(x))
    return model.y_scale * x if x.any() else None
