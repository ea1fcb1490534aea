"""The engine's own costs: the l1 projection, Python priors, normals and start-up."""

import subprocess
import sys
import time
import warnings

import attrs
import numpy as np

import priorkit as pk
from priorkit_ext.random import normals
from priorkit_l1ball import project_l1_ball


def medians(*functions, repeats=7):
    """Time the functions in turn, so that a drift of the machine touches all alike."""
    seconds = np.zeros((repeats, len(functions)))
    for row in seconds:
        for column, function in enumerate(functions):
            began = time.perf_counter()
            function()
            row[column] = time.perf_counter() - began
    return np.median(seconds, axis=0)


def by_sorting(x, radius):
    sizes = np.abs(x)
    sums = np.cumsum(np.sort(sizes)[::-1])
    threshold = max(np.max((sums - radius) / np.arange(1, x.size + 1)), 0)
    return np.sign(x) * np.maximum(sizes - threshold, 0)


def projection():
    x = np.random.default_rng(0).normal(size=10**6)
    for radius in (1, 10**4, 4 * 10**5):
        ours, theirs = medians(
            lambda radius=radius: project_l1_ball(x, radius),
            lambda radius=radius: by_sorting(x, radius),
            repeats=15,
        )
        print(
            f"l1 projection, radius {radius}: {1e3 * ours:.2f} ms against {1e3 * theirs:.1f} ms "
            f"by sorting, {theirs / ours:.1f} times faster"
        )


@attrs.frozen
class Constant:
    def log_density(self, x):
        return 0.0


def python_prior(iterations=300_000):
    def with_prior(prior):
        noise = {"name": "gaussian", "noise_sd": 1}
        run = {"chains": 1, "warmup": 0, "draws": 100, "thin": iterations // 100, "seed": 0}
        return lambda: pk.sample(
            np.ones(4), prior=prior, likelihood=noise, proposal="random-walk", **run
        )

    plain, native = medians(with_prior(Constant()), with_prior("flat"))
    print(
        f"a plain-Python prior adds {1e6 * (plain - native) / iterations:.2f} microseconds a call"
    )


def normal_variates(count=20_000):
    rng = np.random.Generator(np.random.SFC64(0))
    ours, theirs = medians(
        lambda: normals(rng, count), lambda: rng.standard_normal(count), repeats=201
    )
    print(f"a normal variate: {1e9 * ours / count:.1f} ns, NumPy's {1e9 * theirs / count:.1f} ns")


def start_up():
    for arguments in (["-c", "import priorkit"], ["-m", "priorkit", "--help"]):
        command = [sys.executable, *arguments]
        (seconds,) = medians(lambda command=command: subprocess.run(command, capture_output=True))
        print(f"python {' '.join(arguments)}: {seconds:.2f} s")


if __name__ == "__main__":
    warnings.simplefilter("ignore", pk.ConvergenceWarning)
    for benchmark in (projection, python_prior, normal_variates, start_up):
        benchmark()
