"""`check_kernel` on BlackJAX's MALA, and on the same without its accept step. Needs blackjax."""

import blackjax
import jax
import numpy as np

from priorkit import testing

jax.config.update("jax_enable_x64", True)
STEP_SIZE = 0.4


def log_density(x):
    return -x @ x / 2


def mala(seed, x):
    sampler = blackjax.mala(log_density, STEP_SIZE)
    return sampler.step(jax.random.key(seed), sampler.init(x))[0].position


def unadjusted(seed, x):
    noise = jax.random.normal(jax.random.key(seed), x.shape)
    return x + STEP_SIZE * jax.grad(log_density)(x) + (2 * STEP_SIZE) ** 0.5 * noise


if __name__ == "__main__":
    for kernel in (mala, unadjusted):
        compiled = jax.jit(kernel)

        def step(x, rng, compiled=compiled):
            return np.asarray(compiled(rng.integers(2**63), x))

        print(kernel.__name__, testing.check_kernel(step, lambda rng: rng.normal(size=3)), sep="\n")
