"""Finds the sets of groups whose columns are nearly dependent.

Such groups can stand in for each other, and can help together where none helps alone, so a chain
must switch them together. The sets depend on H alone.
"""

import itertools
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import special

from priorkit.plugin import Array, Operator

_NEAREST, _LARGEST_SET = 4, 5
# A direction depends on other groups if they leave less than this share of its square.
_DEPENDENT = 0.1
# The search is left out if H has more entries, or its products take more operations, than these.
_LARGEST_MATRIX, _COSTLIEST = 20_000_000, 1e11
_GROUPS_AT_ONCE = 128


def _span(columns: Array) -> Array:
    """Return an orthonormal basis of the columns, or one column of zeros if they are all 0."""
    norms = np.linalg.norm(columns, axis=0)
    scaled = columns / np.where(norms > 0, norms, 1)
    values, vectors = np.linalg.eigh(scaled.T @ scaled)
    kept = values > 1e-12
    return scaled @ (vectors[:, kept] / np.sqrt(values[kept])) if kept.any() else scaled[:, :1]


class _Spans:
    """The subspaces of the groups, in a space that had `rows` dimensions."""

    def __init__(self, matrix: Array, labels: NDArray[np.intp]) -> None:
        self.rows = len(matrix)
        if self.rows > 2 * matrix.shape[1]:  # the same angles in fewer rows
            matrix = np.asarray(np.linalg.qr(matrix, mode="r"))
        self.bases = [_span(matrix[:, labels == group]) for group in range(labels.max() + 1)]
        self.joined = np.hstack(self.bases)
        self.widths = np.array([basis.shape[1] for basis in self.bases])

    def nearest(self, blocks: list[Array], taken: list[list[int]]) -> list[list[int]]:
        """List for each block the groups not taken that overlap it beyond chance, best first."""
        widths = np.array([block.shape[1] for block in blocks])
        squares = np.square(np.hstack(blocks).T @ self.joined)
        squares = np.add.reduceat(squares, np.cumsum(widths) - widths, axis=0)
        squares = np.add.reduceat(squares, np.cumsum(self.widths) - self.widths, axis=1)
        # Between unrelated groups, rows * squares is about chi-squared.
        freedom, kinds = np.unique(np.outer(widths, self.widths), return_inverse=True)
        chance = special.chdtri(freedom, 0.1 / len(self.bases))[kinds].reshape(squares.shape)
        sizes = np.array([np.mean(block**2) * len(block) for block in blocks])
        # With few rows nothing is beyond chance, but a large overlap matters all the same.
        least = np.minimum(chance / self.rows, 0.5 * np.minimum.outer(widths, self.widths))
        excess = squares - least * sizes[:, None]
        found = []
        for row, own in zip(excess, taken, strict=True):
            row[own] = 0
            linked = np.flatnonzero(row > 0)
            found.append(linked[np.argsort(-row[linked], kind="stable")[:_NEAREST]].tolist())
        return found

    def remainder(self, group: int, others: list[int]) -> tuple[Array, Array]:
        """Return what the others leave of a group's basis, and its squared singular values."""
        basis = _span(np.hstack([self.bases[other] for other in others]))
        left = self.bases[group] - basis @ (basis.T @ self.bases[group])
        return left, np.maximum(np.linalg.eigvalsh(left.T @ left), 1e-10)


def _sets_around(spans: _Spans, anchors: range) -> Iterator[list[int]]:
    """Yield each anchor with its nearest groups, and with those that a greedy fit of it takes."""
    paths = [[anchor] for anchor in anchors]
    gaps: dict[int, Array] = {}
    blocks = [spans.bases[anchor] for anchor in anchors]
    while paths:
        steps, blocks, paths = zip(paths, spans.nearest(blocks, paths), strict=True), [], []
        for path, nearest in steps:
            anchor = path[0]
            if len(path) == 1:
                yield from ([anchor, other] for other in nearest)
                if len(nearest) > 1 and spans.remainder(anchor, nearest[1:2])[1].min() < _DEPENDENT:
                    yield [anchor, *nearest[:2]]  # a greedy fit cannot tell these apart
            if not nearest:
                continue
            longer = [*path, nearest[0]]
            left, gap = spans.remainder(anchor, longer[1:])
            if len(longer) > 2 and np.any(gap < np.minimum(_DEPENDENT, gaps[anchor] / 3)):
                yield longer
                # One of them may be in the model for a reason of its own.
                yield from map(list, itertools.combinations(longer, len(longer) - 1))
            gaps[anchor] = gap
            if len(longer) < _LARGEST_SET and np.sum(left**2) > 1e-10:
                blocks.append(left)
                paths.append(longer)


def linked_groups(operator: Operator, labels: NDArray[np.intp]) -> list[tuple[int, ...]]:
    """Return sets of two to five groups. If H is too large to search, pair each with the next."""
    count, entries = int(labels.max()) + 1, operator.rows * operator.columns
    if entries > _LARGEST_MATRIX or entries * operator.columns > _COSTLIEST:
        return list(itertools.pairwise(range(count)))
    spans, found = _Spans(operator.dense(), labels), set[tuple[int, ...]]()
    for first in range(0, count, _GROUPS_AT_ONCE):
        anchors = range(first, min(first + _GROUPS_AT_ONCE, count))
        found.update(tuple(sorted(each)) for each in _sets_around(spans, anchors))
    return sorted(found)
