"""The timing targets of anti-sparse coding, in CPU-seconds on one core."""

import sys
import time
import warnings
from pathlib import Path

import numpy as np
from problems import PROBLEMS, merit

import priorkit as pk
from priorkit_ext.baselines.native import Homotopy

sys.path.insert(0, str(Path(__file__).parents[1]))
from baselines.optimum import clarabel_solution


def timed(function, repeats):
    """Return the least time of a few calls, and the last answer."""
    times = []
    for _ in range(repeats):
        began = time.process_time()
        answer = function()
        times.append(time.process_time() - began)
    return min(times), answer


def sample(problem, **keywords):
    model = {"prior": problem.prior, "likelihood": problem.likelihood, "seed": 0, **keywords}
    return lambda: pk.sample(problem.y, problem.matrix, cores=1, progress=False, **model)


def time_the_papers_samplers():
    problem = PROBLEMS["antisparse-small"](0)
    run = {"chains": 1, "warmup": 10_000, "draws": 2000, "estimators": ["mmse", "mmap"]}
    run["likelihood"] = {"name": "gaussian", "noise_variance": "jeffreys"}
    for name, proposal, target, paper in [
        ("gibbs", "gibbs", 0.3, 140),
        ("p-mala, 20 moves", {"name": "p-mala", "moves_per_iteration": 20}, 1, 32),
    ]:
        seconds, _ = timed(sample(problem, proposal=proposal, **run), 3)
        print(f"12,000 iterations of {name}: {seconds:.3f} s (target {target}, paper {paper})")


def time_pfa(count=20):
    matrix = np.asfortranarray(PROBLEMS["antisparse-small"](0).matrix)
    signals = np.random.default_rng(0).standard_normal((count, len(matrix)))
    model = {"prior": "democratic", "estimators": [{"name": "pfa", "target_snr_db": 29.3}]}
    batch, result = timed(lambda: pk.solve(signals, matrix, batch_axis=0, **model), 3)
    single, _ = timed(lambda: [pk.solve(y, matrix, **model) for y in signals], 3)
    pairs = list(zip(signals, result.estimates["pfa.penalty"], strict=True))
    alone, _ = timed(
        lambda: [Homotopy(matrix, y, h, 0, np.inf).advance(10**4) for y, h in pairs], 5
    )
    peer = sum(min(clarabel_solution(y, matrix, h).solve_time for _ in range(3)) for y, h in pairs)
    print(f"Clarabel's own solve time at 40 x 60, 29.3 dB: {1e3 * peer / count:.2f} ms")
    for name, seconds in [("solver", alone), ("batched solve", batch), ("whole solve", single)]:
        print(f"  pfa, {name}: {1e3 * seconds / count:.2f} ms, {peer / seconds:.1f} times as fast")


def time_auto():
    for name, target in [("antisparse-small", 3000), ("antisparse-large", 150)]:
        for seed in range(3):
            problem = PROBLEMS[name](seed)
            seconds, result = timed(sample(problem, seed=seed), 1)
            ess, rhat = merit(result.draws["x"], problem)
            print(
                f"{name}, seed {seed}: {ess / seconds:,.0f} ESS/s (target {target}), "
                f"R-hat {rhat:.3f}"
            )


if __name__ == "__main__":
    warnings.simplefilter("ignore", pk.ConvergenceWarning)
    time_the_papers_samplers()
    time_pfa()
    time_auto()
