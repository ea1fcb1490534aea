"""CPU time of the l1-ball prior beside flat parts, under other noise, and on series.

python tests/benchmarks/l1ball_models.py [word ...] runs the cases whose names hold all the words.
"""

import sys
import time
import warnings

import numpy as np

import priorkit as pk

RUN = {"warmup": 1000, "draws": 1000, "cores": 1, "seed": 0, "progress": False}


def regressions(rng):
    H, Z = rng.normal(size=(500, 1000)), rng.normal(size=(500, 10))
    noise = rng.normal(size=500)
    y = H[:, :10] @ rng.choice([-1.0, 1.0], 10) + noise
    sparse = {"operator": H, "prior": "l1-ball"}
    yield "regression", y, sparse
    parts = {"sparse": sparse, "covariates": {"operator": Z, "prior": "flat"}}
    yield "regression and covariates", y + Z.sum(axis=1), {"parts": parts}
    for likelihood in ("student-t", "huber", "ar1"):
        noisy = y + 8 * (np.arange(500) % 50 == 0) * (likelihood != "ar1")
        yield f"regression {likelihood}", noisy, sparse | {"likelihood": likelihood}
    yield "regression positive", H[:, :10].sum(axis=1) + noise, sparse | {"positive": True}


def series(rng, size):
    changes = np.zeros(size)
    changes[(size * np.array([0.2, 0.45, 0.6, 0.8])).astype(int)] = [4, -6, 5, -4]
    steps, noise = changes.cumsum(), rng.normal(size=size)
    kernel = np.exp(-0.5 * (np.arange(-9, 10) / 3) ** 2) / (3 * np.sqrt(2 * np.pi))
    blur = {"name": "convolution", "kernel": kernel}
    kinds = {
        "steps": (steps, "cumulative-sum"),
        "ramps": (steps.cumsum() * 20 / size, "ramps"),
        "blurred": (
            np.convolve(steps, kernel, "same"),
            {"name": "product", "of": [blur, "cumulative-sum"]},
        ),
    }
    correlated = np.convolve(noise, 0.6 ** np.arange(30))[:size]
    weights = rng.uniform(0.3, 3, size)
    for kind, (signal, operator) in kinds.items():
        name, part = f"{kind} {size}", {"operator": operator, "prior": "l1-ball"}
        model = part | {"intercept": True}
        yield f"{name} white", signal + noise, model
        yield f"{name} weights", signal + noise / weights**0.5, model | {"weights": weights}
        yield f"{name} ar1", signal + correlated, model | {"likelihood": "ar1"}
        yield f"{name} student-t", signal + noise, model | {"likelihood": "student-t"}
        trend = {"operator": {"name": "polynomial", "degree": 2}, "prior": "flat"}
        yield f"{name} trend", signal + noise, {"parts": {"sparse": part, "trend": trend}}


def spectrum(rng, size=300):
    lines = np.zeros(size)
    lines[[40, 90, 99, 170, 230, 260]] = [3, 2, 1.5, 1, 4, 0.5]
    kernel = np.exp(-0.5 * (np.arange(-16, 17) / 4) ** 2)
    model = {"operator": {"name": "convolution", "kernel": kernel}, "prior": "l1-ball"}
    y = np.convolve(lines, kernel, "same") + 0.1 * rng.normal(size=size)
    yield "spectrum signed", y, model
    yield "spectrum positive", y, model | {"positive": True}


def main(words):
    warnings.simplefilter("ignore")
    rng = np.random.default_rng(0)
    cases = [*regressions(rng), *series(rng, 300), *series(rng, 2000), *spectrum(rng)]
    for name, y, model in cases:
        if all(word in name for word in words):
            times = []
            while len(times) < 2 or sum(times) < 1.5:  # the first run also imports
                start = time.process_time()
                result = pk.sample(y, **model, **RUN)
                times.append(time.process_time() - start)
            seconds = min(times)
            print(f"{name:28} {seconds:6.2f} s  {str(result.verdict)[:150]}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
