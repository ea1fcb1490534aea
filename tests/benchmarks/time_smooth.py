"""Times the prior `smooth`, and what the exchange between parts gains.

python tests/benchmarks/time_smooth.py
"""

import time
import warnings
from unittest import mock

import numpy as np

import priorkit as pk
from priorkit._results.diagnostics import ess_and_rhat
from priorkit_standard import Gaussian, Smooth


def run(y, **model):
    """Return the result, its CPU seconds, and the least ESS of anything that varies."""
    began = time.process_time()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pk.PriorkitWarning)
        result = pk.sample(y, cores=1, seed=0, progress=False, **model)
    seconds = time.process_time() - began
    values = np.dstack([each.reshape(*each.shape[:2], -1) for each in result.draws.values()])
    common = np.mean(values != 0, axis=(0, 1)) > 0.05
    return result, seconds, np.nanmin(ess_and_rhat(values[..., common])[0])


def series(size):
    times = np.linspace(0, 1, size)
    return times, np.sin(7 * times) + times + 0.2 * np.random.default_rng(0).normal(size=size)


def alone():
    for order in (1, 2):
        result, seconds, ess = run(series(1000)[1], prior={"name": "smooth", "order": order})
        print(f"order {order}, 1,000 unknowns: {seconds:.1f} s, ESS {ess:,.0f}. {result.verdict}")


def competing():
    times, y = series(500)
    steps = {"operator": "cumulative-sum", "prior": "l1-ball"}
    stepped = y + (times > 0.3) - 0.6 * (times > 0.7)
    for order in (1, 2):
        trend = {"prior": {"name": "smooth", "order": order}}
        yield f"steps and a trend of order {order}", stepped, trend, steps
    kernel = np.exp(-0.5 * (np.arange(-12, 13) / 4) ** 2)
    heights = np.bincount([100, 250, 262, 400], [2, 1, 1.5, 0.4], 500)
    blur = {"name": "convolution", "kernel": kernel}
    lines = {"operator": blur, "prior": "l1-ball", "positive": True}
    yield "lines on a baseline", y + np.convolve(heights, kernel, "same"), trend, lines
    season = {"operator": {"name": "seasonal", "period": 50}, "prior": "gaussian"}
    walk = {"prior": {"name": "smooth", "order": 1}}
    yield "a season and a trend", y + np.sin(20 * np.pi * times), walk, season
    rng = np.random.default_rng(0)
    covariates, predictors = rng.normal(size=(200, 5)), rng.normal(size=(200, 100))
    predictors[:, :5] = covariates + 0.15 * predictors[:, :5]
    y = covariates @ [1, -1, 0.5, 0, 1] + predictors[:, [0, 50]].sum(axis=1)
    y += 0.5 * rng.normal(size=200)
    for prior in ("l1-ball", "horseshoe"):
        kept = {"operator": covariates, "prior": "gaussian"}
        yield f"covariates and {prior}", y, kept, {"operator": predictors, "prior": prior}


def exchange():
    for name, y, gaussian, rival in competing():
        model = {"parts": {"a": gaussian, "b": rival}, "warmup": 1000, "draws": 1000}
        _, seconds, ess = run(y, **model)
        with (
            mock.patch.object(Smooth, "exchange_moves", return_value=[]),
            mock.patch.object(Gaussian, "exchange_moves", return_value=[]),
        ):
            _, plain_seconds, plain_ess = run(y, **model)
        print(
            f"{name}: ESS {ess:,.0f} in {seconds:.1f} s; without the exchange {plain_ess:,.0f} in "
            f"{plain_seconds:.1f} s; ratio {ess * plain_seconds / (plain_ess * seconds):.1f}",
            flush=True,
        )


if __name__ == "__main__":
    alone()
    exchange()
