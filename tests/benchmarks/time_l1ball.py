"""Times the ball priors: nuts against Gibbs, long series, and projections against SciPy's BVLS.

python tests/benchmarks/time_l1ball.py
"""

import time
import warnings

import numpy as np
from problems import PROBLEMS, merit
from scipy import optimize

import priorkit as pk
from priorkit._registry.components import build


def timed(function, *arguments, **keywords):
    began = time.process_time()
    value = function(*arguments, **keywords)
    return value, time.process_time() - began


def sample(*arguments, **keywords):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pk.ConvergenceWarning)
        return timed(pk.sample, *arguments, chains=2, cores=1, seed=0, **keywords)


def samplers():
    for name in ("regression", "changepoint"):
        problem, rates = PROBLEMS[name](0), {}
        for proposal in ("gibbs", "nuts"):
            model = {"prior": problem.prior, "likelihood": problem.likelihood, "warmup": 400}
            result, seconds = sample(problem.y, problem.matrix, proposal=proposal, **model)
            rates[proposal] = merit(result.draws["x"], problem)[0] / seconds
        print(
            f"{name}: gibbs {rates['gibbs']:,.0f} ESS/s, nuts {rates['nuts']:,.1f} ESS/s, "
            f"ratio {rates['gibbs'] / rates['nuts']:,.0f}"
        )


def long_series():
    rng = np.random.default_rng(0)
    y = np.repeat(3 * rng.normal(size=10), 1000) + rng.normal(size=10_000)
    for likelihood in ("gaussian", "student-t"):
        model = {"prior": "l1-ball", "likelihood": likelihood, "intercept": True}
        seconds = sample(y, "cumulative-sum", warmup=250, draws=250, **model)[1]
        print(f"10,000 points, {likelihood}: {seconds:.2f} ms an iteration")  # of 1,000


def projections():
    latent = np.random.default_rng(0).normal(size=200)
    for order, threshold in [(0, 2), (1, 10)]:
        settings = {"penalty": "trend-filter", "order": order, "threshold": threshold}
        prior = build("prior", {"name": "generalized-l1-ball", "scale": 1, **settings})
        term, matrix = prior._term(latent.shape), np.diff(np.eye(200), order + 1)
        cold, warm = (timed(term.call_project, gain * latent)[1] for gain in (1, 1.01))
        peer = timed(optimize.lsq_linear, matrix, latent, (-threshold, threshold), "bvls")[1]
        print(
            f"projection, 200 entries, order {order}: {1e6 * cold:.0f} us cold, "
            f"{1e6 * warm:.0f} us warm; SciPy takes {peer / cold:,.0f} times the cold start"
        )


if __name__ == "__main__":
    samplers()
    long_series()
    projections()
