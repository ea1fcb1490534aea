"""The constant metric in the Fourier domain, for operators that commute with shifts."""

import numpy as np
from scipy import fft

from priorkit.plugin import Array, Operator


def circulant_symbol(operator: Operator) -> tuple[Array, float]:
    """Return the eigenvalues of the circulant nearest A'A, and its relative error on a probe."""

    def find() -> tuple[Array, float]:
        shape = operator.input_shape
        impulse = fft.fftshift(np.eye(1, operator.columns).reshape(shape))
        probe = np.random.default_rng(0).standard_normal(shape)
        response, exact = (operator.adjoint(operator.forward(x)) for x in (impulse, probe))
        symbol = np.abs(fft.rfftn(response))
        error = np.linalg.norm(fft.irfftn(symbol * fft.rfftn(probe), shape) - exact)
        return symbol, float(error / (np.linalg.norm(exact) or 1))

    return operator.cached("circulant symbol", find)


class FourierMetric:
    """Q = max(noise weights) H'H + max(prior weights) V'V + ridge I: equation (19)."""

    def __init__(self, operator: Operator, analysis: Operator | None, ridge: float) -> None:
        self._rows, self._shape, self._ridge = operator.rows, operator.input_shape, ridge
        self._noise = circulant_symbol(operator)[0]
        self._prior = 1.0 if analysis is None else circulant_symbol(analysis)[0]

    def set_weights(self, weights: Array) -> bool:
        noise, prior = (part.max(initial=0) for part in np.split(weights, [self._rows]))
        self._roots = np.sqrt(noise * self._noise + prior * self._prior + self._ridge)
        return bool(self._roots.min() > 1e-14 * self._roots.max())

    def whiten(self, vector: Array) -> Array:
        spectrum = fft.rfftn(vector.reshape(self._shape)) / self._roots
        return np.ravel(fft.irfftn(spectrum, self._shape, overwrite_x=True))
