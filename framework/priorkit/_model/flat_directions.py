"""Takes the directions in which priors are flat out of the other parts' way.

Where Z b is the fit along such directions, a part's operator H = H' + Z C is replaced by H', which
is orthogonal to Z, and b by b + C x. The density is the same in the new coordinates, whatever the
noise, but the parts no longer compete. Centring columns for an intercept is the simplest case.
Under a link, it is orthogonal under the data's weights.
"""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from scipy import linalg, sparse

from priorkit._foundations.errors import InputError
from priorkit._foundations.types import Array
from priorkit._operators.algebra import project
from priorkit._operators.base import NativeOperator, Operator
from priorkit._operators.derived import adjust_columns
from priorkit.contracts import HasFlatDirections, Prior, offers

# Beyond these, a part's flat directions are left in the others' way.
_MOST_DIRECTIONS, _MOST_ENTRIES = 1000, 50_000_000
# An operator keeps its structure, unless the flat directions explain this share of some column.
_COMPETING = 0.2
_DEPENDENT = 1e-9


@attrs.define(eq=False)
class Separated:
    """One part in the new coordinates, in which its x is the true one plus `directions`' s."""

    operator: Operator
    #: As rows; of no rows under a proper prior.
    directions: Array
    #: s is the sum of these matrices times the x, in the new coordinates, of the parts they name.
    couplings: dict[int, Array] = attrs.field(factory=dict)
    #: The parts whose flat directions were taken out of `operator`.
    clear_of: frozenset[int] = frozenset()

    @property
    def is_flat(self) -> bool:
        return len(self.directions) == self.operator.columns

    def shift(self, xs: Sequence[Array]) -> Array:
        """Return by how much its x exceeds the true one, given every part's x."""
        moved = (share @ xs[m].ravel() @ self.directions for m, share in self.couplings.items())
        return sum(moved, np.zeros(self.operator.columns))

    @property
    def images(self) -> Array:
        """Return the fit along each direction, as rows."""
        if not len(self.directions):
            return np.zeros((0, self.operator.rows))
        return self.operator.forward_many(self.directions)


def _directions(prior: Prior | None, operator: Operator) -> Array:
    none = np.zeros((0, operator.columns))
    found: Any = none
    if offers(prior, HasFlatDirections):
        found = prior.flat_directions(operator.input_shape)
    count = found.shape[0]
    if count > _MOST_DIRECTIONS or count * max(operator.rows, operator.columns) > _MOST_ENTRIES:
        return none
    found = found.toarray() if sparse.issparse(found) else found
    return np.asarray(found, float).reshape(count, operator.columns)


def is_all_flat(prior: Prior, operator: Operator) -> bool:
    return len(_directions(prior, operator)) == operator.columns


def _null_vector(images: Array) -> Array | None:
    """Return a combination of these rows that vanishes, if there is one."""
    lengths = np.linalg.norm(images, axis=1, keepdims=True)
    triangle = np.linalg.qr((images / np.where(lengths > 0, lengths, 1)).T, mode="r")
    _, values, vectors = np.linalg.svd(triangle)
    return vectors[-1] if len(values) < len(images) or values[-1] < _DEPENDENT else None


def is_independent(images: Array) -> bool:
    return not len(images) or _null_vector(images) is None


def refuse_shared(images: Sequence[Array], names: Sequence[str]) -> None:
    owners = np.repeat(np.arange(len(images)), [len(each) for each in images])
    for last in np.unique(owners):
        if (vector := _null_vector(np.vstack(images[: last + 1]))) is not None:
            sharing = [names[k] for k in np.unique(owners[: len(vector)][np.abs(vector) > 1e-6])]
            if len(sharing) == 1:
                raise InputError(
                    f"{sharing[0]} has a flat prior in a direction that the data do not determine, "
                    "so the posterior is improper: drop a column, or choose a proper prior"
                )
            raise InputError(
                f"{', '.join(sharing[:-1])} and {sharing[-1]} share a direction in which their "
                "priors are flat, so the posterior is improper: drop that term from one of them, "
                "or give one a proper prior"
            )


def _cleared(operator: Operator, basis: Array, duals: Array) -> tuple[Operator, Array] | None:
    """Return the operator less its part along `basis`, and the loadings, if that is worthwhile."""
    loadings = np.array(
        [operator.adjoint(row.reshape(operator.output_shape)).ravel() for row in duals]
    )
    known = isinstance(operator, NativeOperator) or operator.columns * operator.column_cost < 1e8
    squares = operator.column_squares() if known else operator.mean_column_square()
    explained = np.sum(loadings**2, axis=0)
    if not (isinstance(operator.matrix, np.ndarray) or np.any(explained > _COMPETING * squares)):
        return None
    cleared = project(operator, basis, loadings)
    # What is left of a column that lies along the basis is rounding error.
    least = 1e-24 if isinstance(operator.matrix, np.ndarray) else 1e-14
    if known and not np.all(left := cleared.column_squares() > least * squares):
        cleared = adjust_columns(cleared, np.zeros(operator.columns), left.astype(float))
    return cleared, loadings


def unseparated(operators: Sequence[Operator], priors: Sequence[Prior | None]) -> list[Separated]:
    """Return the parts in their own coordinates. A prior of None has no flat directions."""
    pairs = zip(operators, priors, strict=True)
    return [Separated(operator, _directions(prior, operator)) for operator, prior in pairs]


def separate(parts: list[Separated], weights: Array | None) -> list[Separated]:
    """Bring the parts into their new coordinates, in place."""
    roots = np.ones(1) if weights is None else np.sqrt(weights.ravel() / weights.mean())
    order = sorted(
        range(len(parts)), key=lambda k: (not parts[k].is_flat, not len(parts[k].directions))
    )
    earlier: list[int] = []
    for k in order:
        if earlier:
            images = np.vstack([parts[f].images for f in earlier])
            basis, triangle = np.linalg.qr((roots * images).T)
            if found := _cleared(parts[k].operator, basis.T / roots, basis.T * roots):
                parts[k].operator, parts[k].clear_of = found[0], frozenset(earlier)
                ends = np.cumsum([len(parts[f].directions) for f in earlier])
                shares = np.split(linalg.solve_triangular(triangle, found[1]), ends[:-1])
                for f, share in zip(earlier, shares, strict=True):
                    parts[f].couplings[k] = share
        earlier += [k] * bool(len(parts[k].directions))
    # So far the couplings act on the true x of parts that may be coupled themselves.
    for part in (parts[f] for f in reversed(earlier)):
        for k, share in list(part.couplings.items()):
            through = share @ parts[k].directions.T
            for m, onward in parts[k].couplings.items():
                part.couplings[m] = part.couplings.get(m, 0) - through @ onward
    return parts


def fit_flat(parts: Sequence[Separated], y: Array) -> tuple[list[Array], Array]:
    """Return each part's least-squares x along its flat directions, and what they leave of y."""
    images = np.vstack([part.images for part in parts])
    lengths = np.linalg.norm(images, axis=1)
    amounts, left = np.zeros(len(images)), y.ravel()
    for _ in range(2 * bool(len(images))):  # the second pass mends the rounding of a large offset
        step = np.linalg.lstsq(images.T / lengths, left)[0] / lengths
        amounts, left = amounts + step, left - step @ images
    shares = np.split(amounts, np.cumsum([len(part.directions) for part in parts])[:-1])
    starts = [share @ part.directions for share, part in zip(shares, parts, strict=True)]
    return starts, left.reshape(y.shape)
