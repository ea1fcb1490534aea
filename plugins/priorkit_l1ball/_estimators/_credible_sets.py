"""Credible sets of correlated columns, as in fine-mapping (Wang and others 2020)."""

import math
from typing import Any, ClassVar

import attrs
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from priorkit.plugin import Array, Model, Run, number
from priorkit_l1ball._estimators._sparse_draws import OfNonZeros, non_zeros
from priorkit_l1ball._latent._groups import GroupBall
from priorkit_l1ball._sparse._gram import whole_gram

# Only the columns that are drawn most often can be in a set, up to this many entries of H.
_MOST_ENTRIES, _FEWEST_COLUMNS = 4_000_000, 300
# So many seeds may fail before the search ends.
_MOST_FAILURES = 50


def _unit_columns(model: Model, columns: NDArray[np.intp]) -> Array:
    """Return rows whose products with each other are the correlations of these columns."""
    matrix = model.operator.matrix
    is_tall = isinstance(matrix, np.ndarray) and len(matrix) > 20 * model.size
    if is_tall and model.intercept and (whole := whole_gram(model.operator)) is not None:
        sums = model.operator.adjoint(np.ones(model.operator.output_shape)).ravel()[columns]
        gram = whole[np.ix_(columns, columns)] - np.outer(sums, sums) / len(matrix)
        lengths = np.sqrt(np.where(gram.diagonal() > 0, gram.diagonal(), np.inf))
        values, axes = np.linalg.eigh(gram / lengths / lengths[:, None])
        return np.asarray(axes * np.sqrt(np.maximum(values, 0)) * np.isfinite(lengths)[:, None])
    if matrix is None:
        native = model.operator.native()
        rows = np.array([native.apply(np.eye(1, model.size, j)) for j in columns.tolist()])
    else:
        rows = matrix[:, columns] if isinstance(matrix, np.ndarray) else matrix.tocsc()[:, columns]
        rows = rows.T if isinstance(rows, np.ndarray) else rows.T.toarray()
    rows = rows - rows.mean(axis=1, keepdims=True) if rows.shape[1] > 1 else rows
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    return np.asarray(rows / np.where(lengths > 0, lengths, np.inf))


@attrs.frozen
class CredibleSets(OfNonZeros):
    """For each entry, the number of its credible set, counted from 0, or -1.

    A set holds at least one effect with the given probability, and is built to be small. Its part
    `.probability` is what it reaches, and `.purity` the least correlation of two of its columns,
    in magnitude. The entries of a group are in a set together.
    """

    probability: float = number(0.95, above=0, below=1, doc="That a set holds an effect.")
    purity: float = number(0.5, above=0, below=1, doc="The least purity of a set.")

    columns: ClassVar = ("set",)

    def refusal(self, model: Model) -> str | None:
        return "it needs data" if model.y is None else OfNonZeros.refusal(self, model)

    def _grown(
        self, seed: int, drawn: Any, units: Array, free: Any
    ) -> tuple[list[int], float, float]:
        """Add the column that is in most of the remaining draws, among those that keep it pure."""
        closeness = np.abs(units @ units[seed])
        candidates = np.flatnonzero(free & (closeness >= self.purity))
        if np.diff(drawn.indptr)[candidates].sum() < self.probability * drawn.shape[1]:
            return [seed], 0.0, 1.0
        members, purity, bare = [seed], 1.0, 1 - drawn[[seed]].toarray()[0]
        closeness, near, theirs = closeness[candidates], units[candidates], drawn[candidates]
        # A set that is chosen on the draws does better on them than it will. So aim a little above.
        allowed = 1 - self.probability
        aim = max(allowed - 2 * math.sqrt(self.probability * allowed / bare.size), allowed / 2)
        while (missed := bare.mean()) > aim:
            gains = np.where(closeness >= self.purity, theirs @ bare, 0)
            if gains.sum() / bare.size < missed - (allowed if missed > allowed else aim):
                break
            best = int(gains.argmax())
            members.append(int(candidates[best]))
            purity = min(purity, float(closeness[best]))
            closeness = np.minimum(closeness, np.abs(near @ near[best]))
            bare[theirs.indices[theirs.indptr[best] : theirs.indptr[best + 1]]] = 0
        return members, float(1 - bare.mean()), purity

    def estimate(self, run: Run) -> dict[str, Any]:
        model, found = run.model, non_zeros(run)
        counts = np.bincount(found.places, minlength=model.size)
        most = max(_MOST_ENTRIES // model.operator.rows, _FEWEST_COLUMNS)
        columns = np.argsort(-counts, kind="stable")[: min(np.count_nonzero(counts), most)]
        entries = np.ones(len(found.places)), (found.places, found.draws)
        drawn = sparse.csr_array(entries, (model.size, found.count))[columns]
        groups = (
            model.prior.labels(model.shape)
            if isinstance(model.prior, GroupBall)
            else np.arange(model.size)
        )
        numbers, reached, purities = np.full(model.size, -1), list[float](), []
        units = _unit_columns(model, columns) if len(columns) else np.zeros((0, 1))
        free, tried, failures = np.asarray(units.any(axis=1)), np.zeros(len(columns), bool), 0
        while failures < _MOST_FAILURES and np.any(free & ~tried):
            seed = int(np.argmax(free & ~tried))
            members, probability, purity = self._grown(seed, drawn, units, free)
            tried[members] = True
            if probability < self.probability:
                failures += 1
                continue
            members = np.flatnonzero(np.isin(groups[columns], groups[columns[members]])).tolist()
            numbers[columns[members]], free[members] = len(reached), False
            reached.append(probability)
            purities.append(purity)
        return {"": numbers, "probability": np.array(reached), "purity": np.array(purities)}
