"""3MH for a prior with independent rows, which are independent in the posterior too."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from priorkit.contracts import GaussianNoise, expect, offers
from priorkit.plugin import Array, Chain, Model
from priorkit_ext.mm_metric.native import RowStep, row_norms
from priorkit_ext.move import Move
from priorkit_mm_metric._capabilities import IndependentRows
from priorkit_mm_metric._majorized.auxiliary import complement, split_basis
from priorkit_mm_metric._majorized.eigenbasis import Eigenbasis
from priorkit_mm_metric._move_helpers import current_prior, tuning_gain
from priorkit_mm_metric._priors.inheritance import keeps_native_term
from priorkit_mm_metric._priors.subband_scales import SCALES, ScaleMoves, Stretch

# Rows are taken about this many entries at a time: they stay in the cache, and calls are few.
_CHUNK = 100_000


class _HasSubbandScales(Protocol):
    """A prior whose scales can move together with the rows of their subbands."""

    def subband_scale_moves(self, chain: Chain, /) -> ScaleMoves | None: ...


def refusal(model: Model) -> str | None:
    """Say why the rows cannot be accepted one by one."""
    if not offers(model.prior, IndependentRows):
        return "it needs a prior with independent rows (`row_penalty`)"
    if model.y is None or model.intercept or not offers(model.likelihood, GaussianNoise):
        return "it needs data with Gaussian noise, and no intercept"
    operator = split_basis(model.operator)[0]
    if not operator.orthonormal_columns and complement(operator) is None:
        return "it needs an orthonormal operator, a mask or a convolution"
    return None


class RowSampler:
    """Works in the eigenbasis of the rows' precision, where every metric is diagonal."""

    def __init__(
        self, chain: Chain, metric: str, step: float | None, target: float, max_gradient: float
    ) -> None:
        model = chain.model
        self._chain, self._metric = chain, metric
        self._target = None if step else target
        self._varies = any(inferred.role == "prior" for inferred in model.inferred.values())
        self._max_gradient = max_gradient
        self._set_geometry(expect(current_prior(chain), IndependentRows))
        channels = len(self._basis.values)
        self._x = chain.x.reshape(-1, channels)
        self._log_steps = chain.memory("row_steps", (len(self._x),))
        self._log_steps[:] = np.log(step or 1.3 / channels ** (1 / 6))
        self._acceptance = chain.statistic("acceptance_rate")
        prior, self._scales = model.prior, None
        if offers(prior, _HasSubbandScales) and keeps_native_term(prior, "subband_scale_moves"):
            self._scales = prior.subband_scale_moves(chain)
        if self._scales is not None:
            self._stretch = Stretch(chain, self._scales, self._basis.values)
            self._varies = False

    def move(self) -> Move:
        updates = ["x"] if self._scales is None else ["x", SCALES]
        return self._chain.move(self._step, updates, "proposal '3mh'")

    def _set_geometry(self, prior: IndependentRows) -> None:
        model = self._chain.model
        precision, centres = prior.row_geometry(model.shape)
        self._basis, channels = Eigenbasis(precision, centres, model.size), len(precision)
        self._length = min(max(_CHUNK // channels, 1), model.size // channels)
        self._kernel = RowStep(
            self._basis.values, self._length, self._max_gradient, self._chain.rng
        )
        self._z: Array | None = None

    def _rotate(self, signal: Array) -> Array:
        return self._basis.enter(np.array(signal, order="C").reshape(self._x.shape), slice(None))

    def _observation(self) -> tuple[Array, float]:
        """Return z and a such that the likelihood of the rotated rows is N(z, 1 / a)."""
        chain, model = self._chain, self._chain.model
        assert model.y is not None
        precision = chain.posterior.likelihood.call_noise_precision()
        operator, basis = split_basis(model.operator)
        y = model.y.reshape(operator.output_shape)
        if operator.orthonormal_columns:
            if self._z is None or model.products_change:
                self._z = self._rotate(model.operator.adjoint(y))
            return self._z, precision
        noise = complement(operator)
        assert noise is not None
        pull = operator.adjoint(y - model.operator.forward(chain.x))
        pull = (pull + noise.draw(chain.rng) / np.sqrt(precision)) / noise.bound
        z = chain.x + (pull if basis is None else basis.adjoint(pull))
        return self._rotate(z), precision * noise.bound

    def _rotated_chunks(self, rows: slice) -> Iterator[tuple[slice, Array]]:
        """Yield these rows of x a chunk at a time, each in the eigenbasis until the next."""
        for start in range(rows.start, rows.stop, self._length):
            chunk = slice(start, min(start + self._length, rows.stop))
            yield chunk, self._basis.enter(self._x, chunk)
            self._basis.leave(self._x, chunk)

    def _step_rows(
        self, prior: IndependentRows, rows: slice, u: Array, z: Array, precision: float
    ) -> Array:
        """Move the rotated rows u, observed as z, and return their squares."""
        squares = row_norms(u, self._basis.values)
        penalties, weights = prior.row_penalty(squares, rows)
        fixed = np.zeros(len(u)) if self._metric == "identity" else None
        if self._metric == "constant":
            fixed = prior.row_penalty(np.zeros(len(u)), rows)[1]
        steps = np.exp(self._log_steps[rows])
        proposed_squares = self._kernel.propose(
            u, z, precision, steps, weights, weights if fixed is None else fixed
        )
        proposed, weights = prior.row_penalty(proposed_squares, rows)
        chances = self._kernel.decide(
            penalties - proposed, weights, weights if fixed is None else fixed, squares
        )
        self._acceptance += chances.sum() / len(self._x)
        if self._target is not None and (gain := tuning_gain(self._chain)):
            self._log_steps[rows] += gain * (chances - self._target)
        return squares

    def _step(self) -> None:
        prior = expect(current_prior(self._chain), IndependentRows)
        if self._varies:
            self._set_geometry(prior)
        z, precision = self._observation()
        self._acceptance[...] = 0
        if self._scales is None:
            for rows, u in self._rotated_chunks(slice(0, len(z))):
                self._step_rows(prior, rows, u, z[rows], precision)
            return
        squares = np.empty(len(z))
        for band, whole in enumerate(self._scales.bands.slices):
            self._stretch.propose(band, precision)
            for rows, u in self._rotated_chunks(whole):
                squares[rows] = self._step_rows(prior, rows, u, z[rows], precision)
                self._stretch.weigh(rows, u, z[rows])
            if self._stretch.decide(squares[whole]):
                for _, u in self._rotated_chunks(whole):
                    u *= self._stretch.factors
        self._scales.redraw(squares)
