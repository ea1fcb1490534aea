"""Least-squares fits on subsets of columns, scored by about their posterior probability.

The scores only choose where chains start and which jumps they try. No draw's law rests on them.
"""

import functools
import math
from collections.abc import Iterable, Sequence

import attrs
import numpy as np
from scipy.linalg import lapack

from priorkit.plugin import Array

Subset = frozenset[int]

#: A column is in the span of others if they leave less than this share of its square.
RESOLVED = 1e-9
# A Laplace slab weighs a fit as a flat normal one does whose variance is this many scale^2.
_SLAB_VARIANCE = 2 * math.e**2 / math.pi
# The width of its prior costs the score of a useful column at least about this.
_LEAST_OCCAM = 1.0
_KEPT_PRODUCTS = 8_000_000


@attrs.frozen
class Beliefs:
    """The parameters that the model fixes, or None, and the typical size of a non-zero."""

    noise_sd: float | None
    scale: float | None
    zero_fraction: float | None
    typical_scale: float


class Regression:
    """The regression of y on the columns of a matrix. `gram` is H'H, if that is at hand."""

    def __init__(
        self, matrix: Array, y: Array, freedom: int, beliefs: Beliefs, gram: Array | None
    ) -> None:
        self.matrix, self.y, self.beliefs, self.gram = matrix, y, beliefs, gram
        #: The number of data, less one for an intercept.
        self.freedom, self.size = freedom, matrix.shape[1]
        self.squares = np.einsum("ij,ij->j", matrix, matrix) if gram is None else np.diag(gram)
        self.products, self.data_square = y @ matrix, float(y @ y)
        #: About how many multiplications its fits have taken.
        self.work = 0.0
        self._rows: dict[int, Array] = {}

    def gram_rows(self, columns: Sequence[int]) -> Array:
        if self.gram is not None:
            return self.gram[list(columns)]
        if len(self._rows) * self.size > _KEPT_PRODUCTS:
            self._rows.clear()
        if new := [column for column in columns if column not in self._rows]:
            self._rows.update(zip(new, self.matrix[:, new].T @ self.matrix, strict=True))
            self.work += (len(new) + 8) * self.matrix.size
        return np.reshape([self._rows[column] for column in columns], (-1, self.size))

    def log_prior(self, count: int) -> float:
        """Return the log prior of one subset of this size, by default under Beta(p, 1)."""
        if (zeros := self.beliefs.zero_fraction) is not None:
            return count * math.log((1 - zeros) / zeros)
        return math.lgamma(2 * self.size - count) + math.lgamma(count + 1)


class Fit:
    """A subset with its values and its `score`, which is -inf if the columns are dependent."""

    def __init__(self, regression: Regression, columns: Iterable[int]) -> None:
        self.regression, self.subset = regression, frozenset(columns)
        self.members = members = sorted(self.subset)
        count, beliefs = len(members), regression.beliefs
        self.score, self.values, self.inverse = -math.inf, np.zeros(0), np.zeros((0, 0))
        regression.work += 1e6 + count**3
        if count > 0.75 * regression.freedom:
            return
        self.rows = regression.gram_rows(members)
        gram, products = self.rows[:, members], regression.products[members]
        if count:
            factor, failed = lapack.dpotrf(gram, lower=True)
            if failed or (factor.diagonal() ** 2 < RESOLVED * gram.diagonal()).any():
                return
            root = lapack.dtrtri(factor, lower=True)[0]
            self.inverse = root.T @ root
            self.values = root.T @ (root @ products)
        #: The residual sum of squares, no smaller than the products can resolve.
        self.left = max(
            regression.data_square - float(products @ self.values), 1e-12 * regression.data_square
        )
        self.noise_sd = beliefs.noise_sd or math.sqrt(self.left / (regression.freedom - count))
        norm = float(np.abs(self.values).sum())
        self.scale = beliefs.scale or (norm / count if norm else beliefs.typical_scale)
        self.score = regression.log_prior(count) - 0.5 * self.left / self.noise_sd**2
        self.score -= regression.freedom * math.log(self.noise_sd)
        if beliefs.noise_sd is None:
            self.score -= 0.5 * count
        if beliefs.scale is None:
            self.score -= abs(math.log(self.scale / beliefs.typical_scale))
        if count:
            gram *= _SLAB_VARIANCE * (self.scale / self.noise_sd) ** 2
            gram.flat[:: count + 1] += 1
            self.score -= (
                np.log(lapack.dpotrf(gram)[0].diagonal()).sum() + norm / self.scale - count
            )

    @functools.cached_property
    def remainders(self) -> tuple[Array, Array, Array]:
        """Return each column's coefficients on the members, and what they leave of it.

        That is its square, infinite if nothing is left, and its product with y.
        """
        regression = self.regression
        regression.work += (len(self.members) + 30) * self.rows.size
        coefficients = self.inverse @ self.rows
        squares = regression.squares - np.einsum("ij,ij->j", coefficients, self.rows)
        squares[self.members] = 0
        squares[squares <= RESOLVED * regression.squares] = np.inf
        return coefficients, squares, regression.products - self.values @ self.rows

    @property
    def losses(self) -> Array:
        """Return the rise in the residual sum of squares without each member."""
        return self.values**2 / self.inverse.diagonal()

    def least_gain(self, added: int, score: float) -> float:
        """Return about the least sum of squares that more columns must explain to reach a score."""
        regression, count = self.regression, len(self.members)
        if count + added > regression.size:
            return math.inf
        rise = score - self.score + _LEAST_OCCAM * added
        rise = max(rise + regression.log_prior(count) - regression.log_prior(count + added), 0)
        if regression.beliefs.noise_sd is None:
            return -self.left * math.expm1(-2 * rise / regression.freedom)
        return 2 * rise * self.noise_sd**2
