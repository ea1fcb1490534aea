"""Turns deblurring into denoising with an auxiliary variable (the paper's reference 66).

With L >= |A|^2 and n ~ N(0, L I - A'A), z = x + (A'(y - A x) + noise_sd n) / L is a Gibbs draw
after which x looks as if it had been observed directly, as z, with the variance noise_sd^2 / L.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import fft

from priorkit.plugin import Array, Filter, Operator, Product, Shape, resolve_operator


class Complement(NamedTuple):
    """L, and a function that draws n."""

    bound: float
    draw: Callable[[np.random.Generator], Array]


def split_basis(operator: Operator) -> tuple[Operator, Operator | None]:
    """Return A, and the orthonormal basis that it follows, if any."""
    if isinstance(operator, Product):
        inner = operator.inner
        if inner.orthonormal_columns and inner.orthonormal_rows:
            return operator.outer, inner
    return operator, None


def complement(operator: Operator) -> Complement | None:
    """Return the means to draw n for a projection, a mask with gains or a convolution."""
    shape = operator.input_shape
    if operator.orthonormal_rows:

        def null_part(rng: np.random.Generator) -> Array:
            white = rng.standard_normal(shape)
            return white - operator.adjoint(operator.forward(white))

        return Complement(1, null_part)
    if (taps := operator.filter) is not None:
        return operator.cached("convolution complement", lambda: _of_convolution(taps, shape))
    if operator.orthogonal_columns and operator.matrix is not None:
        squares = operator.column_squares().reshape(shape)
        if (bound := float(squares.max())) > 0:
            return Complement(bound, lambda rng: rng.normal(0, np.sqrt(bound - squares)))
    return None


def _of_convolution(taps: Filter, shape: Shape) -> Complement:
    """With zero edges, A is a larger circulant C less the rows M that fall on the padding.

    Then L I - A'A is a corner of (L I - C'C) + C'M C, and each part has an easy root.
    """
    kernel, axes, padded = taps.kernel, tuple(range(taps.kernel.ndim)), taps.transfer is None
    grid = tuple(
        fft.next_fast_len(length + width // 2, real=True) if padded else length
        for length, width in zip(shape, kernel.shape, strict=False)
    )
    circular = resolve_operator(
        {"name": "convolution", "kernel": kernel, "boundary": "circular"}, grid
    ).filter
    assert circular is not None
    assert circular.transfer is not None
    transfer = circular.transfer[(..., *[None] * (len(shape) - len(axes)))]
    gains = np.abs(transfer) ** 2
    roots, corner = np.sqrt(gains.max() - gains), tuple(map(slice, shape))

    def draw(rng: np.random.Generator) -> Array:
        white = rng.standard_normal(grid + shape[len(axes) :])
        spectrum = roots * fft.rfftn(white, axes=axes)
        if padded:
            white = rng.standard_normal(white.shape)
            white[corner] = 0
            spectrum += transfer.conj() * fft.rfftn(white, axes=axes)
        return np.asarray(fft.irfftn(spectrum, grid, axes, overwrite_x=True)[corner])

    return Complement(float(gains.max()), draw)
