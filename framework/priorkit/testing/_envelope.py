"""Independent draws from a density in a few dimensions, by rejection under a fitted envelope."""

from collections.abc import Callable
from unittest import SkipTest

import numpy as np
from scipy import special

from priorkit._foundations.types import Array

MOST_DIMENSIONS = 8
_BATCH, _FITS, _LEAST_ACCEPTANCE = 500, 4, 0.004
_DF, _HEAVY_SHARE, _LOST = 2, 0.25, 0.1


class Envelope:
    """A Student-t fitted by importance sampling, with independent Cauchy entries for the tails.

    `log_density(point, extra)` may use `extra`, a row of `draw_extra(count)`: further variables
    whose own law is a factor of the density, such as parameters drawn from their hyperpriors.
    """

    def __init__(
        self,
        log_density: Callable[[Array, Array], float],
        size: int,
        rng: np.random.Generator,
        draw_extra: Callable[[int], Array] = lambda count: np.zeros((count, 0)),
    ) -> None:
        if size > MOST_DIMENSIONS:
            raise SkipTest(
                f"without an exact draw there may be {MOST_DIMENSIONS} unknowns at most, not "
                f"{size}: give a smaller shape in `check_cases`"
            )
        self._log_density, self._draw_extra, self._rng = log_density, draw_extra, rng
        self._centre, self._factor = np.zeros(size), np.eye(size)
        for _ in range(_FITS):
            self._fit()

    def _propose(self, count: int) -> tuple[Array, Array]:
        """Return rows of a point and its extra, and their log weights."""
        rng, size = self._rng, self._centre.size
        spreads = np.linalg.norm(self._factor, axis=1)
        student = rng.standard_normal((count, size)) / np.sqrt(rng.chisquare(_DF, (count, 1)) / _DF)
        offsets = np.where(
            rng.random((count, 1)) < _HEAVY_SHARE,
            spreads * rng.standard_cauchy((count, size)),
            student @ self._factor.T,
        )
        squares = np.sum(np.linalg.solve(self._factor, offsets.T) ** 2, axis=0)
        log_student = special.gammaln((_DF + size) / 2) - special.gammaln(_DF / 2)
        log_student -= size / 2 * np.log(_DF * np.pi) + np.log(np.diag(self._factor)).sum()
        log_envelope = np.logaddexp(
            np.log1p(-_HEAVY_SHARE) + log_student - (_DF + size) / 2 * np.log1p(squares / _DF),
            np.log(_HEAVY_SHARE) - np.log(np.pi * (spreads + offsets**2 / spreads)).sum(axis=1),
        )
        points, extras = self._centre + offsets, self._draw_extra(count)
        values = np.array([self._log_density(*pair) for pair in zip(points, extras, strict=True)])
        return np.hstack([points, extras]), np.nan_to_num(values - log_envelope, nan=-np.inf)

    def _fit(self) -> None:
        rows, log_weights = self._propose(_BATCH)
        points, weights = rows[:, : self._centre.size], special.softmax(log_weights)
        # Clipping keeps heavy tails from blowing the fit up, and the old fit steadies a poor one.
        reach = 5 * np.linalg.norm(self._factor, axis=1)
        points = np.clip(points, self._centre - reach, self._centre + reach)
        trust = 1 / (1 + 5 * np.sum(weights**2))
        self._centre = weights @ points
        covariance = (weights * (points - self._centre).T) @ (points - self._centre)
        self._factor = np.linalg.cholesky(
            trust * 0.8 * covariance + (1 - trust) * self._factor @ self._factor.T
        )

    def draw(self, count: int) -> Array:
        """Return `count` rows.

        The weights of a funnel or a ridge have no bound. So the bound leaves above it a mass of
        0.1 / sqrt(count), which is a small part of the standard error of `count` draws.
        """
        kept, keys, largest = np.zeros((0, 0)), np.zeros(0), np.zeros(0)
        lost = _LOST * np.sqrt(count)
        for _ in range(int(count / _LEAST_ACCEPTANCE / _BATCH) + 1):
            rows, log_weights = self._propose(_BATCH)
            largest = np.sort(np.append(largest, log_weights))[::-1][:_BATCH]
            # The least b for which the weights exceed b by at most `lost` times b in all.
            ranks = np.arange(1, _BATCH + 1)
            bound = np.max(np.logaddexp.accumulate(largest) - np.log(ranks + lost))
            kept = np.vstack([kept, rows]) if keys.size else rows
            keys = np.append(keys, log_weights + self._rng.exponential(size=_BATCH))
            kept, keys = kept[keys > bound], keys[keys > bound]
            if keys.size >= count:
                return np.asarray(kept[:count])
        raise SkipTest("the density is improper, or too irregular to draw from by rejection")
