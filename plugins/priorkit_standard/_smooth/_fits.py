"""Chooses and prepares a way to factor H'WH + precision D'D."""

import math
from collections.abc import Hashable
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse

from priorkit.plugin import Array, Model, Operator, factor_plan, has
from priorkit_ext.standard.native import BandedFit, PenalisedFit, SpectralFit

Indices = NDArray[np.intp]

# Beyond these, the decomposition takes longer than several seconds.
_MOST_SPECTRAL_UNKNOWNS, _MOST_SPECTRAL_ENTRIES = 1500, 10_000_000
# What a rotation costs beside its row, and how many factorisations an iteration takes.
_ROTATION, _FACTORISATIONS = 10, 3


def _spans(matrix: Any) -> tuple[Indices, Indices]:
    """Return the first column of each row of a sorted CSR matrix, and the one past its last."""
    filled = np.diff(matrix.indptr) > 0
    first, stop = np.zeros((2, len(filled)), np.intp)
    first[filled] = matrix.indices[matrix.indptr[:-1][filled]]
    stop[filled] = matrix.indices[matrix.indptr[1:][filled] - 1] + 1
    return first, stop


def _rows(operator: Operator, penalty: Any) -> tuple[Array, Indices, Indices, Indices]:
    matrix = operator.dense() if operator.matrix is None else operator.matrix
    rows = sparse.vstack([sparse.csr_array(matrix), penalty], format="csr").sorted_indices()
    first, stop = _spans(rows)
    order = np.lexsort((first, stop))
    first, stop, rows = first[order], stop[order], rows[order].tocoo()
    offset = np.append(0, np.cumsum(stop - first))
    entries = np.zeros(offset[-1])
    entries[offset[rows.row] + rows.col - first[rows.row]] = rows.data
    return entries, first, offset, np.where(order < operator.rows, order, -1)


def _spectrum(operator: Operator, penalty: Any, nullity: int) -> tuple[Array, Array, Array]:
    """Return the generalised singular vectors of H and D, their images, and |D v|^2."""
    matrix, penalty = operator.dense(), penalty.toarray()
    balance = float(np.linalg.norm(matrix) / np.linalg.norm(penalty)) or 1.0
    basis, triangle = np.linalg.qr(np.vstack([matrix, balance * penalty]))
    lower = basis[operator.rows :]
    _, sines, vectors = np.linalg.svd(lower, full_matrices=len(lower) < operator.columns)
    penalties, rank = np.zeros(operator.columns), operator.columns - nullity
    penalties[:rank] = (sines[:rank] / balance) ** 2
    # The smoothest come first, as they take most from the data.
    vectors, penalties = vectors[::-1], penalties[::-1].copy()
    directions = np.ascontiguousarray(linalg.solve_triangular(triangle, vectors.T).T)
    return directions, np.ascontiguousarray(vectors @ basis[: operator.rows].T), penalties


@attrs.frozen(eq=False)
class FitPlan:
    """For a model and the sparse matrix D, which `key` stands for in the operator's cache."""

    model: Model
    penalty: Any
    nullity: int
    key: Hashable

    @property
    def _banded_cost(self) -> float:
        operator = self.model.operator
        if operator.matrix is None or isinstance(operator.matrix, np.ndarray):
            plan = factor_plan(operator)
            spans = [(plan.first, plan.stop)]
        else:
            spans = [_spans(sparse.csr_array(operator.matrix).sorted_indices())]
        spans.append(_spans(sparse.csr_array(self.penalty).sorted_indices()))
        widths = np.concatenate([stop - first for first, stop in spans]).astype(float)
        return _FACTORISATIONS * float(widths @ (widths + _ROTATION))

    @property
    def _spectral_cost(self) -> float:
        model = self.model
        entries = model.size * model.operator.rows
        small = model.size <= _MOST_SPECTRAL_UNKNOWNS and entries <= _MOST_SPECTRAL_ENTRIES
        if not (small and has(model.likelihood, "noise_precision")):
            return math.inf
        return model.size**2 + 2 * entries * (model.data_change or model.intercept)

    @property
    def cost(self) -> float:
        """Return about how many operations an iteration takes."""
        return min(self._banded_cost, self._spectral_cost)

    @property
    def is_spectral(self) -> bool:
        return self._spectral_cost < self._banded_cost

    def fit(self) -> PenalisedFit:
        """Return a new fit for one chain."""
        operator, penalty = self.model.operator, self.penalty
        if self.is_spectral:
            key = "penalised spectrum", self.key
            return SpectralFit(
                *operator.cached(key, lambda: _spectrum(operator, penalty, self.nullity))
            )
        rows = operator.cached(("penalised rows", self.key), lambda: _rows(operator, penalty))
        return BandedFit(operator.native(), *rows)
