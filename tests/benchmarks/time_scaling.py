"""How time and memory grow when each example has ten times as many numbers in y or in H.

An iteration's CPU time is taken inside the run. Memory is the peak that tracemalloc sees.
"""

import sys
import time
import tracemalloc
import warnings

import numpy as np

import priorkit as pk

ROOT = 10**0.5


def noise(*shape):
    return np.random.default_rng(shape).normal(size=shape)


def squares(side):
    steps = np.arange(side) // 8 % 2
    return np.add.outer(steps, steps) + 0.1 * noise(side, side)


def regression(tenfold):
    matrix = noise(200, 5000 if tenfold else 500)
    return {"y": 5 * matrix[:, :10].sum(1) + noise(200), "operator": matrix, "prior": "l1-ball"}


def change_points(tenfold):
    y = np.repeat([3.0, 1, 4, 2], 2500 if tenfold else 250)
    return {"y": y + 0.3 * noise(len(y)), "operator": "cumulative-sum", "prior": "l1-ball"}


def binary(tenfold):
    model = regression(tenfold)
    return model | {"y": model["y"] > 0, "likelihood": "bernoulli"}


def parts_under_ar1(tenfold):
    steps = {"operator": "cumulative-sum", "prior": "l1-ball"}
    parts = {"steps": steps, "trend": {"operator": "polynomial", "prior": "flat"}}
    return {
        "y": change_points(tenfold)["y"],
        "parts": parts,
        "intercept": True,
        "likelihood": "ar1",
    }


def mixture(tenfold):
    y = np.repeat([0.0, 5], 5000 if tenfold else 500)
    return {"y": y + noise(len(y)), "prior": "l1-ball-simplex"}


def low_rank(tenfold):
    pixels = 20_000 if tenfold else 2000
    y = noise(20, 3) @ noise(3, pixels) + 0.1 * noise(20, pixels)
    return {"y": y, "prior": "low-rank-plus-sparse"}


def antisparse(tenfold):
    rows, columns = (round(side * (ROOT if tenfold else 1)) for side in (40, 60))
    return {
        "y": noise(rows),
        "operator": {"name": "subsampled-dct", "shape": columns},
        "prior": "democratic",
        "likelihood": {"name": "gaussian", "snr_db": 30},
    }


def seismic(tenfold):
    length, times = 7840 if tenfold else 784, np.linspace(-3, 3, 41)
    pulse = (1 - 2 * times**2) * np.exp(-(times**2))
    y = np.convolve(np.arange(length) % 29 == 0, pulse, "same") + 0.05 * noise(length)
    return {"y": y, "operator": {"name": "convolution", "kernel": pulse}, "prior": "student-t"}


def deblur(tenfold):
    return {
        "y": squares(round(256 * (ROOT if tenfold else 1))),
        "operator": {"name": "convolution", "kernel": np.full((3, 3), 1 / 9)},
        "prior": "total-variation",
    }


def multispectral(tenfold):
    y = squares(round(64 * (ROOT if tenfold else 1)))[..., None] * np.linspace(1, 2, 16)
    basis = {"name": "wavelet", "levels": 3, "channel_axis": -1}
    return {"y": y + 0.3 * noise(*y.shape), "prior": "gmep", "basis": basis}


def compressive(tenfold):
    image = squares(round(128 * (ROOT if tenfold else 1)))
    operator = {"name": "subsampled-dct", "shape": image.shape, "sign_seed": 1}
    y = noise(image.size * 2 // 5)
    return {"y": y, "operator": operator, "prior": "hierarchical-id", "basis": "wavelet"}


# Each example, its iterations, and how much longer its algorithm should take.
EXAMPLES = [
    (regression, 300, 10),
    (change_points, 300, 10),
    (binary, 300, 10),
    (parts_under_ar1, 300, 10),
    (mixture, 50, 10),
    (low_rank, 10, 10),
    (antisparse, 200, "10 to 32"),
    (seismic, 20, 10),
    (deblur, 3, 10),
    (multispectral, 10, 10),
    (compressive, 5, 10),
]


class Clock:
    """An estimator that notes when each draw is made."""

    def __init__(self):
        self.stamps = []

    def accumulator(self, chain, tally):
        return lambda signal, count: self.stamps.append(time.process_time())

    def estimate(self, run):
        return np.median(np.diff(self.stamps))


def measure(model, iterations):
    run = {"chains": 1, "warmup": iterations, "draws": 5, "thin": max(iterations // 5, 1)}
    tracemalloc.start()
    if "parts" in model:
        model["parts"]["trend"]["estimators"] = "mmse"
    result = pk.sample(**model, **run, estimators=[Clock()], seed=0, progress=False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    seconds = result.parts.get("steps", result).estimates["Clock"]
    return 1e3 * seconds / run["thin"], peak / 1e6


if __name__ == "__main__":
    warnings.simplefilter("ignore", pk.PriorkitWarning)
    print("| Example | ms an iteration | Tenfold | Growth | Expected | MB | Tenfold | Growth |")
    print("| --- " * 8 + "|")
    for example, iterations, expected in EXAMPLES:
        if example.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            pk.sample(**example(False), chains=1, warmup=0, draws=1)  # pays for the imports
            (fast, small), (slow, large) = (measure(example(t), iterations) for t in (False, True))
            print(
                f"| {example.__name__.replace('_', ' ')} | {fast:.3g} | {slow:.3g} "
                f"| {slow / fast:.1f} | {expected} | {small:.1f} | {large:.1f} "
                f"| {large / small:.1f} |",
                flush=True,
            )
