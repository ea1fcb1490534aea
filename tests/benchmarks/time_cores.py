"""How much faster two chains run on two cores than on one, on each benchmark posterior.

The whole call of `sample` is timed. Two processes with a chain each share nothing, so they show
what the machine allows. The three ways take turns in random order, which evens out its drift.
"""

import argparse
import functools
import multiprocessing
import time
import warnings

import numpy as np
from problems import PROBLEMS

import priorkit as pk


@functools.cache
def problem_named(name):
    return PROBLEMS[name](0)


def sample(name, draws, thin, chains, cores):
    warnings.simplefilter("ignore", pk.PriorkitWarning)
    problem = problem_named(name)
    model = {"prior": problem.prior, "likelihood": problem.likelihood, "seed": 0}
    run = {"warmup": draws, "draws": draws, "thin": thin, "chains": chains, "cores": cores}
    pk.sample(problem.y, problem.matrix, progress=False, **model, **run)


def seconds_of(function, *arguments):
    began = time.perf_counter()
    function(*arguments)
    return time.perf_counter() - began


def thinning_for(name, draws, seconds):
    """Return the `thin` at which two chains take about that long on one core."""
    sample(name, 10, 1, 2, 1)  # pays for the imports
    thin = 1
    while (taken := seconds_of(sample, name, draws, thin, 2, 1)) < seconds / 2:
        thin *= 2
    return max(1, round(thin * seconds / taken))


def time_three_ways(name, pool, options):
    """Return seconds (round, way) for one core, two threads and two processes."""
    run = (name, options.draws, thinning_for(name, options.draws, options.seconds))
    ways = [
        lambda: sample(*run, 2, 1),
        lambda: sample(*run, 2, 2),
        lambda: pool.starmap(sample, [(*run, 1, 1)] * 2, chunksize=1),
    ]
    ways[2]()
    rng, seconds = np.random.default_rng(0), np.zeros((options.rounds, len(ways)))
    for row in seconds:
        for way in rng.permutation(len(ways)):
            row[way] = seconds_of(ways[way])
    return seconds


def gain(slow, fast):
    """Format the ratio of total times, with its standard error by the delta method."""
    ratio = slow.sum() / fast.sum()
    error = np.std(slow - ratio * fast, ddof=1) / fast.mean() / np.sqrt(len(fast))
    return f"{ratio:.2f} ± {error:.2f}"


def show(name, seconds):
    one, threads, processes = seconds.T
    cells = [name, f"{one.mean():.1f}", gain(one, threads), gain(one, processes)]
    print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=list(PROBLEMS), help="by default all")
    parser.add_argument("--seconds", type=float, default=3, help="of a run on one core")
    parser.add_argument("--rounds", type=int, default=20)
    parser.add_argument("--draws", type=int, default=250)
    options = parser.parse_args()
    print("| Problem | Seconds on one core | Gain on two | Gain of two processes |")
    print("| --- " * 4 + "|")
    found = []
    with multiprocessing.get_context("spawn").Pool(2) as pool:
        for name in options.problems:
            found.append(time_three_ways(name, pool, options))
            show(name, found[-1])
    show("all", np.concatenate(found))
