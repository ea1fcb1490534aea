"""Damped least squares, by a singular value decomposition or by LSMR."""

import numpy as np

from priorkit.plugin import Array
from priorkit_baselines._figures import Figures, warn_short

_LARGEST_SVD = 4e9  # operations: a few seconds

_TOLERANCE = 1e-12


class Damped:
    """Minimises |y - H x|^2 + penalty |(x - mean) / spread|^2; at 0, with the least such norm."""

    def __init__(self, figures: Figures, mean: Array, spread: Array) -> None:
        self._figures, self._mean, self._spread = figures, mean, spread
        self._data = figures.residual(mean)
        self.converged = True

    def solve(self, penalty: float) -> Array:
        operator, spread = self._figures.model.operator, self._spread
        rows, columns = operator.rows, operator.columns
        if (operator.orthonormal_rows or operator.orthonormal_columns) and np.all(spread == 1):
            return self._mean + self._figures.operator.apply_adjoint(self._data) / (1 + penalty)
        # Iterating needs only products, which is all that a large sparse or implicit H is good at.
        budget = _LARGEST_SVD if isinstance(operator.matrix, np.ndarray) else _LARGEST_SVD / 20
        if rows * columns * min(rows, columns) > budget or rows * columns > budget / 100:
            return self._mean + spread * self._iterate(penalty)
        left, values, right = operator.cached(("scaled svd", spread.tobytes()), self._decompose)
        weights = self._data @ left * values / (values**2 + penalty)
        return np.asarray(self._mean + spread * (weights @ right))

    def _decompose(self) -> tuple[Array, Array, Array]:
        matrix = self._figures.model.operator.dense() * self._spread
        left, values, right = np.linalg.svd(matrix, full_matrices=False)
        rank = np.sum(values > np.finfo(float).eps * max(matrix.shape) * values[0])
        return left[:, :rank], values[:rank], right[:rank]

    def _iterate(self, penalty: float) -> Array:
        from scipy.sparse import linalg

        native, spread = self._figures.operator, self._spread
        scaled = linalg.LinearOperator(
            (native.rows, native.columns),
            matvec=lambda z: native.apply(spread * z),
            rmatvec=lambda r: spread * native.apply_adjoint(r),
            dtype=float,
        )
        z, reason, *_ = linalg.lsmr(
            scaled, self._data, penalty**0.5, _TOLERANCE, _TOLERANCE, conlim=0, maxiter=10_000
        )
        self.converged = reason < 6  # 6 is a condition number past rounding, 7 the last iteration
        return np.asarray(z)

    def check(self, solver: str) -> None:
        if not self.converged:
            how_far = "the operator is too ill-conditioned for 10,000 iterations of LSMR"
            warn_short(solver, how_far, "Use ridge, with a larger penalty.")
