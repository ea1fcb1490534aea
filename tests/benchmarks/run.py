"""ESS per second on one core, over the whole call of `sample`: run.py [PROBLEM ...]."""

import argparse
import time
import warnings

from problems import PROBLEMS, merit

import priorkit as pk


def measure(problem, draws, seed):
    began = time.perf_counter()
    result = pk.sample(
        problem.y,
        problem.matrix,
        prior=problem.prior,
        likelihood=problem.likelihood,
        warmup=draws,
        draws=draws,
        cores=1,
        seed=seed,
        progress=False,
    )
    return time.perf_counter() - began, *merit(result.draws["x"], problem)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=["regression", "changepoint"])
    parser.add_argument("--draws", type=int, default=1000)
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    warnings.simplefilter("ignore", pk.ConvergenceWarning)
    for name in options.problems:
        measure(PROBLEMS[name](0), 20, 0)  # pays for the imports
        for seed in range(options.seeds):
            seconds, ess, rhat = measure(PROBLEMS[name](seed), options.draws, seed)
            print(
                f"{name:<17} seed {seed}  {seconds:7.3f} s  ESS {ess:6.0f}  R-hat {rhat:.3f}  "
                f"{ess / seconds:9,.1f} ESS/s"
            )
