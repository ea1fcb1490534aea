"""Orthogonal matching pursuit (Pati and others 1993), for four products a column.

It takes in one column at a time, and so leaves out the neighbours that resemble it.
"""

import numpy as np
from scipy import linalg

from priorkit.plugin import Array, Model
from priorkit_l1ball._latent._probes import rough_regression

_MOST_MEMBERS = 250  # which leaves the joint redraw room to add more
_ENTERS = 4.0  # in standard deviations of the residual
_LEAST_NEW = 1e-10  # the share of a column's square that the members must leave


def greedy_fit(model: Model, rng: np.random.Generator) -> Array | None:
    """Return the least-squares fit on the columns that stand out, or None if none does."""
    (native, y, lengths), most = rough_regression(model), min(_MOST_MEMBERS, model.size)
    gains = np.divide(1, lengths, out=np.zeros(model.size), where=lengths > 0)
    gains *= rng.uniform(0.9, 1, model.size)  # so that the chains start apart
    x, factor, members = np.zeros(model.size), np.zeros((most, most)), list[int]()
    data_products = native.apply_adjoint(y)
    for count in range(most):
        residual = y - native.apply(x)
        pulls = gains * native.apply_adjoint(residual)
        pulls = pulls if model.positive else np.abs(pulls)
        j = int(pulls.argmax())
        if pulls[j] <= _ENTERS * np.sqrt(np.mean(residual**2)):
            break
        products = native.apply_adjoint(native.apply(np.eye(1, model.size, j)))
        row = linalg.solve_triangular(factor[:count, :count], products[members], lower=True)
        if (left := products[j] - row @ row) <= _LEAST_NEW * products[j]:
            break
        members.append(j)
        factor[count, : count + 1] = *row, np.sqrt(left)
        lower = factor[: count + 1, : count + 1]
        x[members] = linalg.cho_solve((lower, True), data_products[members])
    return model.y_scale * x if members else None
