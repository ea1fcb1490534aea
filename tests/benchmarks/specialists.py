"""The default call of a recipe beside the specialist's point estimate, in CPU seconds on one core.

    python tests/benchmarks/specialists.py [tall] [wide] [steps] [growth]

`steps` needs ruptures.
"""

import sys
import time
import tracemalloc
import warnings

import numpy as np
from sklearn.linear_model import LassoCV
from threadpoolctl import threadpool_limits

import priorkit as pk

QUIET = {"seed": 0, "cores": 1, "progress": False}


def timed(function, *arguments, **keywords):
    start = time.process_time()
    return function(*arguments, **keywords), time.process_time() - start


def compare(name, result, seconds, peer, theirs):
    print(
        f"{name}: {seconds:.2f} s, converged {result.verdict.converged}; "
        f"{peer} {theirs:.2f} s; ratio {seconds / theirs:.2f}"
    )


def regression(name, rows, columns):
    rng = np.random.default_rng(0)
    matrix = rng.normal(size=(rows, columns))
    effects = rng.choice([-1, 1], 10) * rng.uniform(0.3, 1, 10)
    y = matrix[:, rng.choice(columns, 10, replace=False)] @ effects + rng.normal(size=rows)
    ours = timed(pk.sample, y, matrix, recipe="regression", **QUIET)
    compare(name, *ours, "LassoCV", timed(LassoCV().fit, matrix, y)[1])


def series(size):
    rng, x = np.random.default_rng(0), np.zeros(size)
    places = (np.arange(1, 21) + rng.uniform(-0.3, 0.3, 20)) * size / 21
    x[places.astype(int)] = rng.choice([-1, 1], 20) * rng.uniform(0.5, 2, 20)
    return x.cumsum() + rng.normal(size=size)


def steps():
    import ruptures

    y = series(10_000)
    _, theirs = timed(ruptures.KernelCPD("linear").fit_predict, y, pen=3 * np.log(y.size))
    alone = timed(pk.sample, y, "cumulative-sum", prior="l1-ball", intercept=True, **QUIET)
    compare("steps alone", *alone, "PELT", theirs)
    compare("the recipe", *timed(pk.sample, y, recipe="change-points", **QUIET), "PELT", theirs)


def growth():
    """One chain of 100 iterations."""
    warnings.simplefilter("ignore", pk.ConvergenceWarning)
    short = {"recipe": "change-points", "chains": 1, "warmup": 50, "draws": 50, **QUIET}
    pk.sample(series(1000), **short)
    for size in (10_000, 100_000, 1_000_000):
        tracemalloc.start()
        _, seconds = timed(pk.sample, series(size), **short)
        print(
            f"{size:,} points: {seconds:.2f} s, {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB"
        )
        tracemalloc.stop()


JOBS = {
    "tall": lambda: regression("tall", 200_000, 50),
    "wide": lambda: regression("wide", 2000, 20_000),
    "steps": steps,
    "growth": growth,
}

if __name__ == "__main__":
    with threadpool_limits(1):
        for name in sys.argv[1:] or JOBS:
            JOBS[name]()
