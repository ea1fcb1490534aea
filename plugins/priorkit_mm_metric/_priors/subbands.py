"""The fixed structure of gmep: its subbands, their shapes, and the geometry of the channels."""

import itertools
from functools import cached_property

import attrs
import numpy as np
from numpy.typing import NDArray
from scipy import sparse, special

from priorkit.plugin import Array, Operator, Shape
from priorkit_mm_metric._priors.radial import penalty_and_weight

_LARGEST_SPARSE = 5_000_000


class Whitening(Operator):
    """Multiplies each row of channels by a matrix."""

    def __init__(self, mixing: Array, shape: Shape) -> None:
        super().__init__(shape, shape)
        self._mixing = mixing
        if self.rows * len(mixing) <= _LARGEST_SPARSE:
            self.matrix = sparse.kron(sparse.eye_array(self.rows // len(mixing)), mixing.T, "csr")

    def forward(self, x: Array) -> Array:
        return (x.reshape(-1, len(self._mixing)) @ self._mixing).reshape(self.output_shape)

    def adjoint(self, r: Array) -> Array:
        return (r.reshape(-1, len(self._mixing)) @ self._mixing.T).reshape(self.input_shape)

    def absolute(self) -> Operator:
        return Whitening(np.abs(self._mixing), self.input_shape)


@attrs.frozen(eq=False, slots=False)
class Subbands:
    """Rows of channels, in contiguous subbands. Only subband 0 has a mean."""

    #: The subband of each row.
    index: NDArray[np.intp]
    shapes: Array
    smoothing: float
    mean: Array
    #: W, with W W' the inverse of the channels' covariance at scale 1.
    whitening: Array

    @property
    def channels(self) -> int:
        return len(self.mean)

    @cached_property
    def slices(self) -> list[slice]:
        edges = np.searchsorted(self.index, np.arange(len(self.shapes) + 1))
        return [slice(start, stop) for start, stop in itertools.pairwise(edges.tolist())]

    @cached_property
    def spreads(self) -> Array:
        """Return the variance of an entry under exp(-|v|^(2 shape) / 2), for each subband."""
        order = self.channels / (2 * self.shapes)
        logs = special.gammaln(order + 1 / self.shapes) - special.gammaln(order)
        return np.asarray(np.exp(logs + np.log(2) / self.shapes) / self.channels)

    def centred(self, x: Array) -> Array:
        rows = np.array(x, float).reshape(-1, self.channels)
        rows[self.slices[0]] -= self.mean
        return rows

    def penalties(self, squares: Array, scales: Array, rows: slice) -> tuple[Array, Array]:
        """Return psi of equation (39) for these rows, and the weights of its majorant."""
        bands = self.index[rows]
        if bands[0] == bands[-1]:
            bands = bands[0]
        units = (self.spreads / scales**2)[bands]
        return penalty_and_weight(squares, units, self.smoothing, self.shapes[bands], 0.5)
