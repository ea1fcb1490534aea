"""The benchmark posteriors for NumPyro and nutpie, in the forms that suit NUTS best.

Scalars with a conjugate hyperprior are integrated out, and chains start at a good point.
"""

import logging
import time

import numpy as np

CHAINS = 4


def antisparse(problem, xp, convolve):
    columns, variance = problem.matrix.shape[1], problem.likelihood["noise_variance"]

    def log_density(x):
        misfit = xp.sum((problem.y - xp.dot(problem.matrix, x)) ** 2)
        largest = xp.max(xp.abs(x))
        return -misfit / (2 * variance) - (columns + 1e-6) * xp.log(1e-6 + columns * largest)

    return log_density, lambda draws: draws, np.linalg.pinv(problem.matrix) @ problem.y


def seismic(problem, xp, convolve):
    scale, variance = problem.prior["scale"], problem.likelihood["noise_variance"]

    def log_density(x):
        misfit = xp.sum((problem.y - convolve(x, problem.kernel)) ** 2)
        return -misfit / (2 * variance) - xp.sum(xp.log(scale**2 + x**2))

    return log_density, lambda draws: draws, np.zeros(len(problem.y))


def l1_ball(problem, xp, convolve):
    """Run on the latent vector and its threshold, which needs no sort.

    The radius is sum(max(|latent| - t, 0)), so dr/dt is the number of non-zeros. Left out is the
    inside of the ball, where no entry is zero: its posterior mass is below 1e-50.
    """
    (rows, columns), truth = problem.matrix.shape, problem.truth
    scale, mean = problem.prior["scale"], problem.prior["radius"]["mean"]
    cumulative = np.array_equal(problem.matrix, np.tri(rows))

    def shrink(xp, latent, log_threshold):
        return xp.sign(latent) * xp.maximum(xp.abs(latent) - xp.exp(log_threshold), 0)

    def log_density(point):
        latent, log_threshold = point[:-1], point[-1]
        x = shrink(xp, latent, log_threshold)
        fit = xp.cumsum(x) if cumulative else xp.dot(problem.matrix, x)
        return (
            -(1 + rows / 2) * xp.log(1 + xp.sum((problem.y - fit) ** 2) / 2)
            - xp.sum(xp.abs(latent)) / scale
            - xp.sum(xp.abs(x)) / mean
            + xp.log(xp.sum(xp.abs(x) > 0))
            + log_threshold
        )

    threshold = scale * np.log(columns / np.count_nonzero(truth))
    others = np.random.default_rng(0).uniform(-scale, scale, columns)
    latent = np.where(truth != 0, truth + np.sign(truth) * threshold, others)
    start = np.append(latent, np.log(threshold))
    return log_density, lambda draws: shrink(np, draws[..., :-1], draws[..., -1:]), start


FORMS = {"democratic": antisparse, "student-t": seismic, "l1-ball": l1_ball}


def numpyro(problem, draws, seed):
    """Return the draws of x (chain, draw, entry) and the seconds, compilation left out."""
    import jax
    from numpyro.infer import MCMC, NUTS

    jax.config.update("jax_enable_x64", True)

    def convolve(x, kernel):  # in XLA, over twice as fast as its convolution or an FFT
        padded = jax.numpy.pad(x, len(kernel) // 2)
        return sum(tap * padded[shift:][: len(x)] for shift, tap in enumerate(kernel[::-1]))

    log_density, to_x, start = FORMS[problem.prior["name"]](problem, jax.numpy, convolve)
    kernel = NUTS(potential_fn=lambda point: -log_density(point))
    sampler = MCMC(kernel, num_warmup=draws, num_samples=draws, progress_bar=False)

    def chain(key):
        sampler.run(key, init_params=jax.numpy.asarray(start))
        return sampler.get_samples()

    keys = jax.random.split(jax.random.key(seed), CHAINS)
    compiled = jax.jit(chain).lower(keys[0]).compile()
    began = time.perf_counter()
    points = np.stack([np.asarray(compiled(key)) for key in keys])
    seconds = time.perf_counter() - began
    return to_x(points), seconds


def nutpie(problem, draws, seed):
    """Return the draws of x (chain, draw, entry) and the seconds, compilation left out."""
    import nutpie
    import pymc
    from pytensor import tensor
    from pytensor.tensor.signal import convolve1d

    logging.getLogger("pymc").setLevel(logging.ERROR)

    def convolve(x, kernel):
        return convolve1d(x, kernel, mode="full")[len(kernel) // 2 :][: len(problem.y)]

    log_density, to_x, start = FORMS[problem.prior["name"]](problem, tensor, convolve)
    with pymc.Model() as model:
        point = pymc.Flat("point", shape=len(start))
        pymc.Potential("posterior", log_density(point))
    compiled = nutpie.compile_pymc_model(model, initial_points={"point": start}, jitter_rvs=set())
    options = {"cores": 1, "seed": seed, "progress_bar": False}
    nutpie.sample(compiled, chains=1, tune=5, draws=2, **options)  # pays for imports
    began = time.perf_counter()
    trace = nutpie.sample(compiled, chains=CHAINS, tune=draws, draws=draws, **options)
    seconds = time.perf_counter() - began
    return to_x(trace.posterior["point"].values), seconds


PEERS = {"numpyro": numpyro, "nutpie": nutpie}
