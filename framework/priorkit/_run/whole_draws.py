"""The whole model at each stored draw, for estimators that judge it against the data."""

from collections.abc import Iterator, Mapping

import attrs
import numpy as np

from priorkit._foundations.parameters import with_fields
from priorkit._foundations.types import Array
from priorkit._model.level import INTERCEPT
from priorkit._model.whole import Whole
from priorkit.contracts import Likelihood

_ENTRIES_AT_ONCE = 1_000_000


@attrs.frozen(eq=False)
class WholeDraws:
    """Data and fits are as the likelihood sees them: without gaps, and scaled by any weights."""

    _whole: Whole
    #: By full name. Every array has the same draws.
    _draws: Mapping[str, Array]

    @property
    def y(self) -> Array:
        assert self._whole.y is not None
        return self._whole.y

    @property
    def shape(self) -> tuple[int, ...]:
        """Return the numbers of chains and draws."""
        return next(iter(self._draws.values())).shape[:2]

    def _roots(self) -> Array:
        data = self._whole.data
        if data.weights is None or self._whole.rows is None:
            return np.ones(1)
        return np.sqrt(data.seen(data.weights))

    def _first(self, values: Array) -> Array:
        """Drop the differences that follow a series."""
        data = self._whole.data
        assert data.y is not None
        seen = data.seen(data.y)
        return values.ravel()[: seen.size].reshape(seen.shape)

    def log_densities(self, own: Array) -> Array:
        """Return those of the user's observed data, given the likelihood's of its own."""
        return np.asarray(self._first(own) + np.log(self._roots()))

    def as_data(self, values: Array) -> Array:
        """Return data like `y` as the user's would be, with NaN in the gaps."""
        data, seen = self._whole.data, self._first(values) / self._roots()
        if data.offset is not None and self._whole.added is None:
            seen = seen + data.seen(data.offset)
        if data.observed is None:
            return np.asarray(seen)
        whole = np.full(data.observed.shape, np.nan)
        whole[data.observed] = seen
        return whole

    def __iter__(self) -> Iterator[tuple[Likelihood, Array]]:
        """Yield the likelihood and its fit at each draw, chain by chain."""
        whole, data = self._whole, self._whole.data
        assert data.y is not None
        model, count = whole.parts[0].model, int(np.prod(self.shape))
        flat = {name: array.reshape(count, -1) for name, array in self._draws.items()}
        fields = {n: each.field for n, each in model.inferred.items() if each.role == "likelihood"}
        step = max(1, _ENTRIES_AT_ONCE // max(data.y.size, whole.size))
        for first in range(0, count, step):
            some = slice(first, first + step)
            fits = np.asarray(flat[INTERCEPT][some] if data.context.intercept else 0.0)
            for part in whole.named_parts:
                fits = fits + part.physical.forward_many(flat[part.full_name("x")][some])
            for k, fit in enumerate(fits.reshape(-1, *data.y.shape), first):
                seen = data.seen(fit) if whole.rows is None else whole.rows.forward(fit)
                values = {field: float(flat[name][k, 0]) for name, field in fields.items()}
                assert model.likelihood is not None
                likelihood = with_fields(model.likelihood, **values)
                yield likelihood, seen if whole.added is None else seen + whole.added
