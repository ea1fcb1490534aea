"""Times the mixture and the low-rank model.

python tests/benchmarks/time_structured.py [CASE ...] [--file FRAMES.npy]
"""

import argparse
import resource
import time
import warnings

import numpy as np

import priorkit as pk
from priorkit_l1ball._low_rank._demo import synthetic_video

PRIOR = "low-rank-plus-sparse"


def timed(y, **keywords):
    began = time.process_time()
    result = pk.sample(y, seed=0, **keywords)
    return result, time.process_time() - began


def report(name, result, cpu):
    print(f"{name}: {result.seconds:.1f} s, {cpu:.1f} CPU-s. {result.verdict}")


def mixture():
    rng = np.random.default_rng(0)
    y = rng.normal(rng.choice([0, 4, 6], 1000, p=[0.3, 0.3, 0.4]))
    report("Mixture of 1,000 values, defaults", *timed(y, prior="l1-ball-simplex"))


def matrix():
    rng = np.random.default_rng(0)
    y = rng.normal(size=(20, 3)) @ rng.normal(size=(3, 2000)) + rng.normal(0, 0.1, (20, 2000))
    planted = rng.random(y.shape) < 0.05
    y += planted * rng.choice([-1, 1], y.shape) * rng.uniform(1, 5, y.shape)
    result, cpu = timed(y, prior=PRIOR)
    report("20 x 2,000 of rank 3, defaults (target: 60 s)", result, cpu)
    found = result.estimates["changes.probability"] > 0.5
    print(
        f"  P(rank 3) = {np.mean(result.draws['rank'] == 3):.2f}; {np.sum(found & planted)} of "
        f"{planted.sum()} changes found, and {np.sum(found & ~planted)} others"
    )


def video(chains=1, draws=8):
    """The cost of an iteration is the difference between two runs."""
    y = synthetic_video(75, 384, np.random.default_rng(0))[0]
    settings = {"prior": PRIOR, "chains": chains, "warmup": 0, "memory_mb": 1}
    short = timed(y, draws=2, **settings)[1]
    result, long = timed(y, draws=2 + draws, **settings)
    each = (long - short) / (chains * draws)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(
        f"75 x 384 x 384, {chains} chain(s): {each:.2f} CPU-s an iteration (target: 2), "
        f"{short - 2 * chains * each:.0f} to start and finish, peak {peak:.1f} GB (target: 4); "
        f"last rank {result.draws['rank'][0, -1]:.0f} of a planted 2"
    )


if __name__ == "__main__":
    cases = {"mixture": mixture, "matrix": matrix, "video": video}
    cases["four-chains"] = lambda: video(chains=4, draws=2)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=", ".join(cases))
    parser.add_argument("--file", help="a video of your own, frames first, run with the defaults")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", pk.PriorkitWarning)
    if arguments.file:
        report(arguments.file, *timed(np.load(arguments.file), prior=PRIOR))
    for name in arguments.cases or ([] if arguments.file else cases):
        cases[name]()
