"""Differences of an array along some of its axes."""

import functools
import math
from typing import Any

import attrs
import numpy as np
from scipy import sparse

from priorkit.plugin import Operator, Shape, resolve_operator


def _kronecker(factors: list[Any]) -> Any:
    return sparse.csr_array(functools.reduce(lambda a, b: sparse.kron(a, b, "csr"), factors))


@attrs.frozen
class Differences:
    """D stacks the differences of one order along each of `axes`, which are all longer than it."""

    shape: Shape
    order: int
    axes: tuple[int, ...]

    @property
    def nullity(self) -> int:
        return math.prod(self.order if k in self.axes else n for k, n in enumerate(self.shape))

    @property
    def rank(self) -> int:
        return math.prod(self.shape) - self.nullity

    @property
    def operator(self) -> Operator:
        return _operator(self)

    def null_space(self) -> Any:
        """Return orthonormal rows that span the polynomials which D takes to zero."""
        factors = [sparse.eye_array(length) for length in self.shape]
        for axis in self.axes:
            powers = np.vander(np.linspace(-1, 1, self.shape[axis]), self.order, increasing=True)
            factors[axis] = sparse.csr_array(np.linalg.qr(powers)[0].T)
        return _kronecker(factors)


@functools.lru_cache(maxsize=4)
def _operator(differences: Differences) -> Operator:
    blocks = []
    for axis in differences.axes:
        factors = [sparse.eye_array(length, format="csr") for length in differences.shape]
        for _ in range(differences.order):
            factors[axis] = factors[axis][1:] - factors[axis][:-1]
        blocks.append(_kronecker(factors))
    return resolve_operator(sparse.vstack(blocks, format="csr"), differences.shape)
