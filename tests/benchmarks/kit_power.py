"""How often the testing kit catches errors of each size, at its default effort."""

import argparse
import sys
import time
from pathlib import Path

from priorkit import testing

sys.path.insert(0, str(Path(__file__).parents[1]))
from kit import faulty


def of_component(make, only):
    return lambda size, seed: testing.check(make(size), only=only, seed=seed)


def of_kernel(size, seed):
    return testing.check_kernel(faulty.plain_walk(1 + size), faulty.standard_normal, seed=seed)


FAULTS = {
    "proposal-variance": of_component(lambda size: faulty.Walk(variance=1 + size), "moments"),
    "proposal-mean": of_component(lambda size: faulty.Walk(shift=size), "moments"),
    "kernel-variance": of_kernel,
    "draw-variance": of_component(lambda size: faulty.Normal(variance=1 + size), "draw"),
    "conditional": of_component(lambda size: faulty.Normal(variance=1 + size), "conditional"),
    "exponent": of_component(lambda size: faulty.Normal(exponent=1 - size), "normalisation"),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", nargs="+", default=FAULTS, choices=FAULTS)
    parser.add_argument("--sizes", nargs="+", type=float, default=[0.01, 0.02, 0.03, 0.05])
    parser.add_argument("--seeds", type=int, default=10)
    options = parser.parse_args()
    for name in options.faults:
        for size in options.sizes:
            began = time.process_time()
            caught = sum(not FAULTS[name](size, seed) for seed in range(options.seeds))
            seconds = (time.process_time() - began) / options.seeds
            print(f"{name:18}{size:5g}: {caught} of {options.seeds}, {seconds:.1f} s", flush=True)
