"""ESS per second of priorkit and its peers on the benchmark posteriors.

Each sampler runs four chains in a process of its own, pinned to one core. Half of each chain is
warm-up, and is timed. priorkit is timed over the whole call of `sample`, with proposal="auto",
and its chains are doubled until R-hat is under 1.02; imports and compilation are not timed.
"""

import argparse
import multiprocessing
import os
import resource
import sys
import time
import warnings
from concurrent import futures
from dataclasses import dataclass

import numpy as np
from peers import PEERS
from problems import PROBLEMS, merit

CONVERGED_RHAT = 1.02
LONGEST_CHAIN = 32_000
# A shorter call is repeated, so that its time is a mean over the machine's drift, as a peer's is.
SHORTEST_TIMING = 10
# Among a thousand entries, agreeing samplers stay within this many standard errors.
AGREEMENT = 5


@dataclass
class Measurement:
    draws: int
    seconds: float
    ess: float
    rhat: float
    megabytes: float
    mean: np.ndarray
    squared_error: np.ndarray

    @property
    def rate(self):
        return self.ess / self.seconds


def run_priorkit(problem, draws, seed):
    import priorkit as pk

    warnings.simplefilter("ignore", pk.PriorkitWarning)
    model = {"prior": problem.prior, "likelihood": problem.likelihood, "cores": 1, "seed": seed}
    pk.sample(problem.y, problem.matrix, warmup=10, draws=10, progress=False, **model)
    began, calls = time.perf_counter(), 0
    while time.perf_counter() < began + SHORTEST_TIMING:
        x = None  # frees the last draws, which would count towards the peak memory
        x = pk.sample(
            problem.y, problem.matrix, warmup=draws, draws=draws, progress=False, **model
        ).draws["x"]
        calls += 1
    return x, (time.perf_counter() - began) / calls


def measure(sampler, name, draws, seed, core):
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {core})
    problem = PROBLEMS[name](seed)
    x, seconds = PEERS.get(sampler, run_priorkit)(problem, draws, seed)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
    batches = np.concatenate([part.mean(axis=1) for part in np.array_split(x, 10, axis=1)])
    # The mean of an entry that is seldom non-zero has too skewed an error to compare.
    error = np.where((x != 0).mean((0, 1)) >= 0.05, batches.var(axis=0) / len(batches), np.inf)
    return Measurement(draws, seconds, *merit(x, problem), megabytes, x.mean((0, 1)), error)


def in_new_process(*arguments):
    with futures.ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(measure, *arguments).result()


def show(name, sampler, found, remark):
    mark = "*" if found.rhat > CONVERGED_RHAT else " "
    print(
        f"{name:<17}{sampler:<9}{found.draws:>6}{found.seconds:>9.2f}{found.ess:>7.0f}"
        f"{found.rhat:>7.3f}{mark}{found.rate:>11,.2f}{found.megabytes:>7.0f}  {remark}",
        flush=True,
    )


def compare(name, seed, options):
    draws = options.draws
    ours = in_new_process("priorkit", name, draws, seed, options.core)
    while ours.rhat >= CONVERGED_RHAT and draws < LONGEST_CHAIN:
        draws *= 2
        ours = in_new_process("priorkit", name, draws, seed, options.core)
    show(name, "priorkit", ours, f"seed {seed}")
    rates = []
    for peer in options.peers:
        theirs = in_new_process(peer, name, options.peer_draws, seed, options.core)
        gap = np.max(
            np.abs(ours.mean - theirs.mean) / np.sqrt(ours.squared_error + theirs.squared_error)
        )
        verdict = "agrees" if gap < AGREEMENT else "DISAGREES"
        verdict = "not converged" if theirs.rhat > CONVERGED_RHAT else verdict
        show(
            name, peer, theirs, f"ratio {ours.rate / theirs.rate:,.0f}; {verdict} ({gap:.1f} s.e.)"
        )
        rates.append(theirs.rate)
    if rates:
        print(f"{name:<17}ratio to the fastest peer: {ours.rate / max(rates):,.0f}\n", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=list(PROBLEMS), help="by default all")
    parser.add_argument("--peers", nargs="*", default=[], choices=list(PEERS))
    parser.add_argument("--seeds", nargs="+", type=int, default=[0])
    parser.add_argument("--draws", type=int, default=2000, help="priorkit's first length")
    parser.add_argument("--peer-draws", type=int, default=1000)
    parser.add_argument("--core", type=int, default=0)
    options = parser.parse_args()
    print("problem          sampler   draws  seconds    ESS  R-hat       ESS/s     MB")
    for name in options.problems:
        for seed in options.seeds:
            compare(name, seed, options)
    print(f"* R-hat above {CONVERGED_RHAT}: that figure is rough.")
