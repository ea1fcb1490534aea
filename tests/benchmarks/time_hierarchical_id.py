"""The hierarchical-ID sampler's speed and memory, on one core.

A dense sweep should cost at most two products with the same matrix, and a 256 x 256 image should
come back from 40% of its DCT in under two minutes and 1 GB.
"""

import argparse
import resource
import sys
import time
import timeit
import warnings

import numpy as np
from reproduce_hierarchical_id import measured, photograph, recover
from threadpoolctl import threadpool_limits

import priorkit as pk
from priorkit._chain.chain import Chain
from priorkit._chain.start import start
from priorkit._model.assembly import build_model


def dense_sweep():
    problem = measured(photograph("camera", 64), 0.4, True)
    model = build_model(**problem, basis="wavelet", prior="hierarchical-id")
    chain = Chain(model, np.random.default_rng(0), 0)
    start(chain, {})
    moves = model.prior.gibbs_moves(chain)

    def iterate():
        for move in moves:
            move.call_step()
        chain.state.iteration += 1

    jobs = [iterate, lambda: model.operator.matrix @ chain.x]
    seconds = [
        [timeit.timeit(job, timer=time.process_time, number=4) for job in jobs] for _ in range(15)
    ]
    sweep, product = np.median(seconds, axis=0) / 4
    print(f"dense 1638 x 4096: a sweep takes {1e3 * sweep:.1f} ms, {sweep / product:.2f} products")


def large_image(options):
    image = photograph("camera", 256)
    score, seconds, covered = recover(image, measured(image, 0.4, False), "mcmc", options)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(
        f"256 x 256, {options.warmup} + {options.draws} sweeps: {seconds:.0f} s, "
        f"{peak / (1e6 if sys.platform == 'darwin' else 1e3):.0f} MB at the peak, {score:.1f} dB, "
        f"90% intervals cover {covered:.0%}"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--warmup", type=int, default=100)
    parser.add_argument("--draws", type=int, default=400)
    warnings.simplefilter("ignore", pk.ConvergenceWarning)
    with threadpool_limits(1):
        large_image(parser.parse_args())
        dense_sweep()
