"""What the rest of priorkit may ask of an operator."""

import math
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import attrs
import numpy as np
from numpy.typing import NDArray

from priorkit._foundations.errors import InputError
from priorkit._foundations.types import Array, Shape
from priorkit._operators.running_sums import RunningSums
from priorkit_ext.maps import LinearMap, PythonMap

T = TypeVar("T")

#: No dense matrix of more entries than this (800 MB) is formed from an operator.
LARGEST_DENSE = 100_000_000
_POWER_STEPS, _PROBES, _COLUMN_PROBES = 100, 8, 32
# The warm-up of one chain takes about this many products.
_FEW_COLUMNS = 2048


@attrs.frozen(eq=False)
class Filter:
    """What an operator that is a convolution convolves with, over the leading axes of x."""

    kernel: Array
    #: Its eigenvalues, as `scipy.fft.rfftn` over the kernel's axes orders them, if it wraps around
    #: the edges; None if x is zero beyond them.
    transfer: NDArray[np.complex128] | None


class Operator:
    """A real linear map. A subclass gives `forward` and `adjoint`, and may know more."""

    #: Whether H'H is diagonal; and whether H'H, or H H', is the identity.
    orthogonal_columns = False
    orthonormal_columns = False
    orthonormal_rows = False
    is_identity = False
    #: Whether the last axis of its output holds real and imaginary parts.
    is_complex = False
    #: The stored matrix, dense or sparse, if there is one.
    matrix: Any = None
    #: Set if it is a convolution, centred as the operator named convolution is.
    filter: Filter | None = None
    #: Which entries of x lie within the edges of y, if some lie beyond. The verdict judges those.
    in_view: NDArray[np.bool_] | None = None
    #: Names for the entries of x, if it has its own.
    column_names: tuple[str, ...] | None = None
    #: How many rows each set of data has, if it is a stack.
    row_counts: tuple[int, ...] | None = None

    def __init__(self, input_shape: Shape, output_shape: Shape) -> None:
        self.input_shape, self.output_shape = input_shape, output_shape
        self.columns, self.rows = math.prod(input_shape), math.prod(output_shape)
        self._cache: dict[Hashable, Any] = {}

    def forward(self, x: Array) -> Array:
        """Return H x, from an array of `input_shape` to one of `output_shape`."""
        raise NotImplementedError

    def adjoint(self, r: Array) -> Array:
        """Return H' r, from an array of `output_shape` to one of `input_shape`."""
        raise NotImplementedError

    def native(self) -> LinearMap:
        """Return a new map for one chain."""
        return PythonMap(
            self.rows,
            self.columns,
            lambda x: self.forward(x.reshape(self.input_shape)),
            lambda r: self.adjoint(r.reshape(self.output_shape)),
        )

    def forward_many(self, stack: Array) -> Array:
        """Return H x for each row x of `stack`, as flat rows."""
        rows = stack.reshape(len(stack), self.columns)
        if self.matrix is not None:
            return np.asarray(rows @ self.matrix.T)
        native = self.native()
        return np.array([native.apply(row) for row in rows]).reshape(len(stack), self.rows)

    def absolute(self) -> "Operator | None":
        """Return the operator whose entries are the magnitudes of this one's, if it is known."""
        return None

    def running_sums(self) -> RunningSums | None:
        """Return how the products of its columns follow from running sums, if they do."""
        return None

    def squarer(self, outer: Any) -> Any:
        """For a CSR matrix R, return any sparse M with diag(H'R' diag(w) RH) = (H * H)' M'w."""
        return outer.multiply(outer) if np.diff(outer.indptr).max(initial=0) <= 1 else None

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_cache": {}}  # quicker to compute again than to send

    @property
    def product_cost(self) -> float:
        """Return about how many operations a matrix-free product costs, through Python."""
        return 10_000 + 20 * (self.rows + self.columns)

    @property
    def column_cost(self) -> float:
        """Return about how many operations a chain spends to use one column."""
        return self.product_cost

    @property
    def has_cheap_columns(self) -> bool:
        """Tell whether a column costs less than a whole product."""
        return self.matrix is not None or self.column_cost < self.product_cost

    @property
    def is_read_by_column(self) -> bool:
        """Tell whether its columns are so cheap or few that a sampler may visit each once."""
        if self.has_cheap_columns or self.columns <= _FEW_COLUMNS:
            return True
        return self.cached("running sums", self.running_sums) is not None

    @property
    def cheapest_product(self) -> float:
        """Return about how many operations a product costs, matrix-free or column by column."""
        if self.matrix is None:
            return self.product_cost
        return self.columns * self.column_cost

    def cached(self, key: Hashable, make: Callable[[], T]) -> T:
        """Return `make()`, computed once for all chains and signals that share the operator."""
        if key not in self._cache:
            self._cache[key] = make()
        value: T = self._cache[key]
        return value

    def column_squares(self) -> Array:
        """Return the diagonal of H'H."""
        if self.orthonormal_columns:
            return np.ones(self.columns)
        return self.cached("column squares", lambda: self.native().squared_column_norms())

    def rough_column_squares(self) -> Array:
        """Return the diagonal of H'H, or an estimate within a quarter if columns are costly."""
        is_cheap = self.matrix is not None or self.columns * self.column_cost < 1e7
        if is_cheap or self.orthonormal_columns:
            return self.column_squares()
        return self.cached("probed column squares", self._probe_column_squares)

    def _probe_column_squares(self) -> Array:
        rng, native, total = np.random.default_rng(0), self.native(), np.zeros(self.columns)
        for _ in range(_COLUMN_PROBES):
            total += native.apply_adjoint(rng.choice([-1.0, 1.0], self.rows)) ** 2
        return total / _COLUMN_PROBES

    def mean_column_square(self) -> float:
        """Return the mean of the diagonal of H'H, or an estimate if columns are costly."""
        if self.orthonormal_rows:
            return self.rows / self.columns
        is_cheap = self.has_cheap_columns and self.columns * self.column_cost < 1e8
        if self.orthonormal_columns or is_cheap or self.columns <= _PROBES:
            return float(self.column_squares().mean())
        return self.cached("mean column square", self._probe_column_square)

    def _probe_column_square(self) -> float:
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (_PROBES, self.columns))
        return float(np.sum(self.forward_many(signs) ** 2) / signs.size)

    def squared_norm(self) -> float:
        """Return the largest eigenvalue of H'H. The power method falls short by under 5%."""
        if self.rows == 0 or self.orthonormal_rows or self.orthonormal_columns:
            return min(self.rows, 1)
        return self.cached("squared norm", self._power_method)

    def _power_method(self) -> float:
        native, vector = self.native(), np.random.default_rng(0).standard_normal(self.columns)
        for _ in range(_POWER_STEPS):
            vector = native.apply_adjoint(native.apply(vector))
            if not vector.any():
                return 0
            vector /= np.abs(vector).max()
        return float(np.sum(native.apply(vector) ** 2) / (vector @ vector))

    def dense(self) -> Array:
        """Return the matrix as a dense array, which must not be changed."""
        if isinstance(self.matrix, np.ndarray):
            return self.matrix
        if self.rows * self.columns > LARGEST_DENSE:
            raise InputError(
                f"a dense {self.rows:,} x {self.columns:,} matrix would take "
                f"{8e-9 * self.rows * self.columns:.3g} GB: choose a matrix-free method"
            )
        return self.cached("dense", self._form_dense)

    def _form_dense(self) -> Array:
        if self.matrix is not None:
            return np.asarray(self.matrix.toarray())
        native, matrix = self.native(), np.empty((self.rows, self.columns), order="F")
        by_rows = self.rows < self.columns and not self.has_cheap_columns
        lines, product = (matrix, native.apply_adjoint) if by_rows else (matrix.T, native.apply)
        for index, line in enumerate(lines):
            line[:] = product(np.eye(1, len(lines), index))
        return matrix


class NativeOperator(Operator):
    """An operator whose products are written once, in the map that `native` returns."""

    def forward(self, x: Array) -> Array:
        return self.native().apply(x).reshape(self.output_shape)

    def adjoint(self, r: Array) -> Array:
        return self.native().apply_adjoint(r).reshape(self.input_shape)

    def mean_column_square(self) -> float:
        return float(self.column_squares().mean())
