"""Default calls on operators that offer only whole products, beside the same operator as an array.

python tests/benchmarks/time_matrix_free.py [EXAMPLE ...]
"""

import sys
import time
import warnings

import numpy as np
from scipy import fft, signal
from scipy.sparse.linalg import LinearOperator

import priorkit as pk

SIZE = 4096


def scrambled(rng, size=SIZE):
    """Return a random third of the rows of a DCT, with random signs and uneven gains."""
    rows = rng.permutation(size)[: size // 3]
    signs, gains = rng.choice([-1.0, 1.0], size), rng.uniform(1, 2, len(rows))

    def adjoint(residual):
        return signs * fft.idct(np.bincount(rows, gains * residual.ravel(), size), norm="ortho")

    return LinearOperator(
        (len(rows), size), lambda x: gains * fft.dct(signs * x.ravel(), norm="ortho")[rows], adjoint
    )


def spikes(rng, size=SIZE):
    x, operator = rng.laplace(size=size) * (rng.random(size) < 0.02), scrambled(rng, size)
    return x, rng.normal(operator @ x, 0.05), operator, {"prior": "l1-ball"}


def outliers(rng):
    x, y, operator, model = spikes(rng)
    return x, y + 0.05 * rng.standard_t(2, len(y)), operator, model | {"likelihood": "student-t"}


def groups(rng):
    x, operator = rng.normal(size=SIZE) * (rng.random(SIZE // 8) < 0.04).repeat(8), scrambled(rng)
    model = {"prior": {"name": "group-l1-ball", "groups": 8}}
    return x, rng.normal(operator @ x, 0.05), operator, model


def stars(rng):
    """Return 25 stars under a blur with wide wings, which is neither local nor circular."""
    offsets = np.arange(-63, 64) ** 2
    kernel = (1 + (offsets[:, None] + offsets) / 9) ** -2.5

    def blur(x):
        return signal.fftconvolve(x.reshape(64, 64), kernel / kernel.sum(), "same").ravel()

    x = np.bincount(rng.choice(SIZE, 25), rng.exponential(3, 25), SIZE)
    operator = LinearOperator((SIZE, SIZE), blur, blur)
    return x, rng.normal(operator @ x, 0.01), operator, {"prior": "l1-ball"}


def run(x, y, operator, model):
    began = time.process_time()
    result = pk.sample(y, operator, **model, standardize=False, cores=1, seed=0, progress=False)
    seconds = time.process_time() - began
    error = np.linalg.norm(result.estimates["mmse"] - x) / np.linalg.norm(x)
    return f"{seconds:.1f} | {error:.3f} | {'yes' if result.verdict else 'no'}"


if __name__ == "__main__":
    warnings.simplefilter("ignore", pk.PriorkitWarning)
    print("| Example | Seconds | Error | Converged | As an array | Error | Converged |")
    print("| --- " * 7 + "|")
    for example in (spikes, outliers, groups, stars):
        if example.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            x, y, operator, model = example(np.random.default_rng(0))
            both = [run(x, y, each, model) for each in (operator, operator @ np.eye(SIZE))]
            print("|", " | ".join([example.__name__, *both]), "|", flush=True)
