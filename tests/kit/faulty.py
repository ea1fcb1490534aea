"""Components and kernels that are off by a stated amount, to measure the kit's power with."""

import math
from typing import ClassVar

import attrs
import numpy as np

import priorkit as pk


@attrs.frozen
class Walk:
    """Metropolis whose variances are `variance` times the posterior's, and whose means are
    `shift` sd too high, if that is normal."""

    variance: float = 1.0
    shift: float = 0.0

    needs: ClassVar = ("prior.continuous",)

    def moves(self, chain):
        x, rng, log_density = chain.x, chain.rng, chain.log_density
        reach, offset = chain.model.x_scale / x.size**0.5, np.zeros(x.shape)
        if self.shift:
            units = np.eye(x.size)
            precision = [chain.gradient(0 * unit) - chain.gradient(unit) for unit in units]
            offset = self.shift * np.diag(np.linalg.inv(precision)) ** 0.5

        def step():
            new = x + reach * rng.normal(size=x.shape)
            change = log_density(new - offset) - log_density(x - offset)
            if change / self.variance > -rng.exponential():
                x[...] = new

        return [step]


@attrs.frozen
class Tuner:
    """Metropolis that tunes its step with a vanishing gain: in warm-up, or for ever."""

    for_ever: bool = False

    needs: ClassVar = ("prior.continuous",)

    def moves(self, chain):
        x, rng, log_step, count = chain.x, chain.rng, chain.memory("step"), chain.memory("count")

        def step():
            new = x + np.exp(log_step) * rng.normal(size=x.shape)
            taken = chain.log_density(new) - chain.log_density(x) > -rng.exponential()
            if taken:
                x[...] = new
            if chain.warming_up or self.for_ever:
                count[...] += 1
                log_step[...] += (taken - 0.3) / count**0.7

        return [step]


@attrs.frozen
class Normal:
    """N(0, sd^2), but for the exponent of its normaliser, and the variance and mean of draws."""

    exponent: float = 1.0
    variance: float = 1.0
    shift: float = 0.0
    sd: float = pk.parameter(support="positive", units="x")

    def log_density(self, x):
        return -float(x @ x) / (2 * self.sd**2) - self.exponent * x.size * math.log(self.sd)

    def draw(self, shape, rng):
        return self.sd * (self.shift + self.variance**0.5 * rng.standard_normal(shape))

    def draw_coordinate(self, x, index, precision, shift, rng):
        total = precision + self.sd**-2
        return shift / total + (self.shift + self.variance**0.5 * rng.normal()) / total**0.5


def standard_normal(rng):
    return rng.standard_normal(2)


def plain_walk(variance=1.0):
    """Return Metropolis on N(0, variance I) as a plain function."""

    def step(x, rng):
        new = x + 1.7 * rng.standard_normal(2)
        return new if (x @ x - new @ new) / (2 * variance) > -rng.exponential() else x

    return step
