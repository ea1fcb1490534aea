"""Learns in warm-up the coordinates in which a large posterior is about standard normal.

The map is x = diag(scales) F z, where F gives each spatial frequency a gain. The square of a scale
or a gain is sd(x) / sd(gradient) in its direction, which minimises the Fisher divergence from a
standard normal (Seyboldt, Carlson and Carpenter 2026). It needs nothing of the operator.
"""

import math

import numpy as np
from scipy import fft

from priorkit.plugin import Array, Chain, covariance_factor
from priorkit_ext.maps import PythonMap

# The windows of learning lie between these shares of the warm-up.
_EDGES, _FEWEST = (0.05, 0.15, 0.35, 0.75), 8
_FIRST_STEPS = 4
# A path lasts this many times the time in which this quantile of entries cross their own spread.
_DURATION, _SLOW = 1.4, 0.999
# A long warm-up takes shorter paths: as much work as this many whole ones, or this share.
_WARM_PATHS, _LEAST_SHARE = 300, 0.3
# Operations an entry: of two Fourier transforms, and of a gradient without its products.
_TRANSFORMS, _GRADIENT = 40, 12
_TINY = 1e-150


class Whitening:
    """All that it has learnt is in the chain's memory."""

    def __init__(self, chain: Chain, mass: str, most_steps: int) -> None:
        model, self._state = chain.model, chain.state
        self._mass, self._most_steps = mass, most_steps
        self._shape = shape = model.shape
        self._grid = tuple(n if n <= 4 else fft.next_fast_len(n, real=True) for n in shape)
        self._corner = tuple(map(slice, shape))
        half = (*self._grid[:-1], self._grid[-1] // 2 + 1)
        # A real transform leaves out the mirror image of most frequencies.
        self._copies = np.where(2 * np.arange(half[-1]) % self._grid[-1] == 0, 1.0, 2.0)
        products = 2 * model.operator.cheapest_product / model.size
        self._price = 1 + _TRANSFORMS / (_GRADIENT + products)

        self.tuning = chain.memory("path_tuning", (2,))
        self.tuning[:] = min(_FIRST_STEPS, most_steps), mass == "spectral"
        self._steps = chain.memory("path_steps", (1,))
        self._steps[0] = self.tuning[0]
        self.scales = chain.memory("path_scales", (model.size,))
        self.scales[:] = covariance_factor(model, dense=False)
        self._gains = chain.memory("path_gains", half)
        self._gains[...] = 1
        self._count = chain.memory("path_count", (1,))
        self._origin, self._sum, self._squares, self._pulls = chain.memory(
            "path_sums", (4, model.size)
        )
        self._power, self._pull_power = chain.memory("path_spectra", (2, *half))
        self.colouring = PythonMap(model.size, 2 * math.prod(half), self._colour, self._pull_back)

    def _transform(self, vector: Array) -> Array:
        return np.asarray(fft.rfftn(vector.reshape(self._shape), self._grid, norm="ortho"))

    def _colour(self, z: Array) -> Array:
        spectrum = z.view(complex).reshape(self._gains.shape) * (self._gains / self._copies**0.5)
        return np.ravel(fft.irfftn(spectrum, self._grid, norm="ortho")[self._corner])

    def _pull_back(self, gradient: Array) -> Array:
        return np.ravel(self._transform(gradient) * (self._gains * self._copies**0.5)).view(float)

    def learn(self, point: Array, gradient: Array, step: float) -> bool:
        """Take in a point of the warm-up, and tell whether a window has ended."""
        iteration, edges = self._state.iteration, [int(e * self._state.warmup) for e in _EDGES]
        share = np.clip(_WARM_PATHS / self._state.warmup, _LEAST_SHARE, 1)
        self.tuning[0] = self._steps[0] * (share if iteration + 1 < self._state.warmup else 1)
        if not edges[0] <= iteration < edges[-1] or not np.isfinite(gradient.sum()):
            return False
        if not self._count[0]:
            self._origin[:] = point
        self._count += 1
        offset, pull = (point - self._origin) / self.scales, gradient * self.scales
        self._sum += offset
        self._squares += offset**2
        self._pulls += pull**2
        if self._mass != "diagonal":
            self._power += np.abs(self._transform(offset)) ** 2
            self._pull_power += np.abs(self._transform(pull)) ** 2
        if iteration + 1 not in edges or self._count[0] < _FEWEST:
            return False
        if has_moved := bool(self._squares.all() and self._pulls.any()):
            self._settle(float(self._count[0]), step)
        for total in (self._count, self._sum, self._squares, self._pulls):
            total[...] = 0
        self._power[...] = self._pull_power[...] = 0
        return has_moved

    def _mean(self, spectrum: Array) -> float:
        return float(np.sum(spectrum * self._copies) / math.prod(self._shape))

    def _work(self, power: Array, pulls: Array) -> float:
        """Return about how many steps a path needs: its duration times the stiffness."""
        return float(
            (self._mean(pulls**2) ** 0.5 * self._mean(power**2) / self._mean(power)) ** 0.5
        )

    def _settle(self, count: float, step: float) -> None:
        mean = self._sum / count
        variances = np.maximum(self._squares / count - mean**2, _TINY)
        pulls = self._pulls / count
        pulls = np.maximum(pulls, 1e-12 * pulls.mean())
        factors = _denoised((variances / pulls) ** 0.25, self.scales, count)
        gains, was = np.ones(self._gains.shape), self._gains if self.tuning[1] else 1.0
        stiffness = slowness = 1.0
        spectral, before = self._mass == "spectral", float(pulls.mean())
        if self._mass != "diagonal":
            power = self._power / count - np.abs(self._transform(mean)) ** 2
            power = np.maximum(power, 1e-12 * power.max())
            pull_power = np.maximum(self._pull_power / count, 1e-12 * pulls.mean())
            even = np.sqrt(power * pull_power)
            saving = self._work(power, pull_power) / self._work(even, even)
            spectral, before = spectral or saving > self._price, self._mean(pull_power * was**2)
            if spectral:
                gains = (power / pull_power) ** 0.25
                stiffness = self._mean(even) / self._mean(pull_power)
                slowness = 1 / self._mean(gains**2) * math.prod(self._grid) / self.scales.size
        # The whitened gradient keeps its size, and so the step stays about right.
        factors *= math.sqrt(before / (stiffness * np.mean(pulls * factors**2)))
        crossing = math.sqrt(slowness * np.quantile(variances / factors**2, _SLOW))
        self.scales *= factors
        self._gains[...] = gains
        self._steps[0] = np.clip(_DURATION * crossing / step, 1, self._most_steps)
        self.tuning[1] = spectral


def _denoised(factors: Array, scales: Array, count: float) -> Array:
    """Keep of the new scales only what stands out from their common value.

    Noise in the scales would couple the frequencies that the gains set apart.
    """
    logs = np.log(factors * scales)
    common = np.median(logs)
    kept = np.maximum(np.abs(logs - common) - count**-0.5, 0)
    return np.asarray(np.exp(common + np.sign(logs - common) * kept) / scales)
