"""The five benchmark posteriors, and the figure of merit."""

from dataclasses import dataclass, field

import numpy as np
from scipy import fft, linalg, signal

INVERSE_GAMMA_NOISE = {
    "name": "gaussian",
    "noise_variance": {"name": "inverse-gamma", "shape": 1, "scale": 1},
}


@dataclass
class Problem:
    y: np.ndarray
    matrix: np.ndarray
    prior: dict
    likelihood: dict
    truth: np.ndarray | None = None
    kernel: np.ndarray | None = field(default=None, repr=False)


def antisparse(rows, columns, seed):
    rng = np.random.default_rng(seed)
    chosen = np.sort(rng.choice(columns, rows, replace=False))
    matrix = fft.dct(np.eye(columns), norm="ortho", axis=0)[chosen]
    prior = {"name": "democratic", "rate": {"name": "gamma", "shape": 1e-6, "rate": 1e-6 / columns}}
    noise = {"name": "gaussian", "noise_variance": 1e-3}
    return Problem(rng.standard_normal(rows), matrix, prior, noise)


def l1_ball(scale):
    return {"name": "l1-ball", "scale": scale, "radius": {"name": "exponential", "mean": scale}}


def regression(seed):
    rng = np.random.default_rng(seed)
    matrix, truth = rng.standard_normal((200, 500)), np.zeros(500)
    truth[rng.choice(500, 10, replace=False)] = rng.normal(5, 1, 10)
    y = matrix @ truth + rng.standard_normal(200)
    return Problem(y, matrix, l1_ball(10), INVERSE_GAMMA_NOISE, truth)


def changepoint(seed):
    level = np.repeat([30.0, 10, 40, 20], [20, 20, 40, 20])
    y = level + np.sqrt(10) * np.random.default_rng(seed).standard_normal(100)
    return Problem(y, np.tri(100), l1_ball(40), INVERSE_GAMMA_NOISE, np.diff(level, prepend=0))


def seismic(seed, length=784):
    rng = np.random.default_rng(seed)
    kernel = signal.firwin(41, [10, 40], pass_zero=False, fs=250)
    kernel /= np.abs(kernel).max()
    matrix = linalg.convolution_matrix(kernel, length, mode="same")
    truth = np.where(rng.random(length) < 0.04, rng.normal(0, 0.3, length), 0.0)
    y = matrix @ truth + 0.05 * rng.standard_normal(length)
    prior = {"name": "student-t", "df": 1, "location": 0, "scale": 0.005}
    return Problem(y, matrix, prior, {"name": "gaussian", "noise_variance": 2.5e-3}, truth, kernel)


PROBLEMS = {
    "antisparse-small": lambda seed: antisparse(40, 60, seed),
    "antisparse-large": lambda seed: antisparse(128, 256, seed),
    "regression": regression,
    "changepoint": changepoint,
    "seismic": seismic,
}


def watched(x, problem):
    """Return the quantities (chain, draw, quantity) that the figure of merit looks at."""
    misfit = ((x @ problem.matrix.T - problem.y) ** 2).sum(-1)
    scalars = [misfit, np.abs(x).max(-1)]
    if (x == 0).any():
        scalars.append((x != 0).sum(-1))
    return np.concatenate([x[..., (x != 0).mean((0, 1)) >= 0.05], np.stack(scalars, -1)], -1)


def merit(x, problem):
    """Return the smallest bulk ESS and the largest R-hat, as ArviZ computes them."""
    from arviz_stats.base import array_stats

    quantities = watched(x, problem)
    ess = array_stats.ess(quantities, chain_axis=0, draw_axis=1)
    rhat = array_stats.rhat(quantities, chain_axis=0, draw_axis=1)
    return float(np.nanmin(ess)), float(np.nanmax(rhat))
