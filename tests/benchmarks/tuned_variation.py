"""Plain total variation at the weight that is best against the truth, by Chambolle and Pock."""

import numpy as np
from scipy import optimize


def psnr(estimate, truth):
    return -10 * np.log10(np.mean((estimate - truth) ** 2))


def _gradient(x):
    slopes = np.zeros((2, *x.shape))
    slopes[0, :-1], slopes[1, :, :-1] = x[1:] - x[:-1], x[:, 1:] - x[:, :-1]
    return slopes


def _divergence(field):
    total = field[0] + field[1]
    total[1:] -= field[0, :-1]
    total[:, 1:] -= field[1, :, :-1]
    return total


def tuned(y, forward, adjoint, score, weight, *, positive=False, poisson=False, iterations=300):
    """Return the x of the highest score over the weights. `weight` is a guess; |H| is at most 1.

    The channels of a colour image share their edges.
    """
    x = adjoint(y)
    field, dual, best = np.zeros((2, *x.shape)), np.zeros_like(y), {}
    joined = (0, 3) if x.ndim == 3 else 0

    def loss(log_weight):
        nonlocal x, field, dual
        radius = np.exp(log_weight)
        ratio = np.clip(0.05 * np.abs(y).max() / radius, 1, 100)
        primal_step, dual_step, ahead = ratio / 3, 1 / ratio / 3, x
        for _ in range(iterations):
            field += dual_step * _gradient(ahead)
            field /= np.maximum(1, np.sqrt((field**2).sum(joined, keepdims=True)) / radius)
            moved = dual + dual_step * forward(ahead)
            if poisson:
                dual = (1 + moved - np.sqrt((moved - 1) ** 2 + 4 * dual_step * y)) / 2
            else:
                dual = (moved - dual_step * y) / (1 + dual_step)
            new = x - primal_step * (adjoint(dual) - _divergence(field))
            new = np.maximum(new, 0) if positive else new
            x, ahead = new, 2 * new - x
        best[score(x)] = x
        return -score(x)

    bounds = np.log(weight) + np.array([-3, 2.5])
    optimize.minimize_scalar(loss, bounds=bounds, options={"xatol": 0.15})
    return best[max(best)]
