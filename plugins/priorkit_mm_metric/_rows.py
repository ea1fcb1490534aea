"""3MH for a prior with independent rows, which are independent in the posterior too."""

import numpy as np

from priorkit import InputError
from priorkit.plugin import Array, Chain, Model, has
from priorkit_ext.mm_metric.rows import RowStep
from priorkit_ext.move import Move
from priorkit_mm_metric._auxiliary import complement, split_basis
from priorkit_mm_metric._gmep import Gmep
from priorkit_mm_metric._subband_scales import SCALES, Stretch
from priorkit_mm_metric._tuning import current_prior, tuning_gain

# Rows are taken about this many entries at a time, so that they stay in the cache.
_CHUNK = 32_768


def refusal(model: Model) -> str | None:
    """Say why the rows cannot be accepted one by one."""
    if not has(model.prior, "row_penalty"):
        return "it needs a prior with independent rows (`row_penalty`)"
    if model.y is None or model.intercept or not has(model.likelihood, "noise_precision"):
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
        precision, centres = current_prior(chain).row_geometry(model.shape)
        self._set_geometry(precision, centres)
        self._x = chain.x.reshape(-1, len(precision))
        self._u, self._squares = np.empty_like(self._x), np.empty(len(self._x))
        self._length = max(_CHUNK // len(precision), 1)
        self._max_gradient = max_gradient
        self._log_steps = chain.memory("row_steps", (len(self._x),))
        self._log_steps[:] = np.log(step or 1.3 / len(precision) ** (1 / 6))
        self._acceptance = chain.statistic("acceptance_rate")
        self._scales = model.prior.scale_moves(chain) if isinstance(model.prior, Gmep) else None
        if self._scales is not None:
            self._stretch = Stretch(chain, self._scales, self._eigenvalues)
            self._varies = False

    def move(self) -> Move:
        updates = ["x"] if self._scales is None else ["x", SCALES]
        return self._chain.move(self._step, updates, "proposal '3mh'")

    def _set_geometry(self, precision: Array, centres: Array) -> None:
        self._eigenvalues, self._axes = np.linalg.eigh(precision)
        size, channels = self._chain.model.size, len(precision)
        if size % channels or not self._eigenvalues[0] > 0:
            raise InputError(
                f"row_geometry must give a positive definite matrix whose size divides {size}"
            )
        centres = np.broadcast_to(centres, (size // channels, channels))
        self._moved = np.flatnonzero(centres.any(axis=1))
        self._centres = centres[self._moved]
        self._rotated_centres = self._centres @ self._axes
        self._z: Array | None = None

    def _rotate(self, rows: Array, out: Array | None = None) -> Array:
        rotated: Array = np.dot(rows.reshape(self._x.shape), self._axes, out=out)
        rotated[self._moved] -= self._rotated_centres
        return rotated

    def _observation(self) -> tuple[Array, float]:
        """Return z and a such that the likelihood of the rotated rows is N(z, 1 / a)."""
        chain, model = self._chain, self._chain.model
        assert model.y is not None
        precision = chain.posterior.likelihood.call_noise_precision()
        operator, basis = split_basis(model.operator)
        y = model.y.reshape(operator.output_shape)
        if operator.orthonormal_columns:
            if self._z is None:
                self._z = self._rotate(model.operator.adjoint(y))
            return self._z, precision
        noise = complement(operator)
        assert noise is not None
        pull = operator.adjoint(y - model.operator.forward(chain.x))
        pull = (pull + noise.draw(chain.rng) / np.sqrt(precision)) / noise.bound
        z = chain.x + (pull if basis is None else basis.adjoint(pull))
        return self._rotate(z), precision * noise.bound

    def _step(self) -> None:
        chain, prior = self._chain, current_prior(self._chain)
        if self._varies:
            self._set_geometry(*prior.row_geometry(chain.model.shape))
        z, precision = self._observation()
        u = self._rotate(self._x, self._u)
        kernel = RowStep(
            self._eigenvalues, min(self._length, len(u)), self._max_gradient, chain.rng
        )
        gain, accepted = tuning_gain(chain), 0.0
        for start in range(0, len(u), self._length):
            rows = slice(start, min(start + self._length, len(u)))
            squares = kernel.squares(u[rows])
            penalties, weights = prior.row_penalty(squares, rows)
            fixed = np.zeros(len(squares)) if self._metric in ("constant", "identity") else None
            if self._metric == "constant":
                fixed = prior.row_penalty(fixed, rows)[1]
            steps = np.exp(self._log_steps[rows])
            squares = kernel.propose(
                u[rows], z[rows], precision, steps, weights, weights if fixed is None else fixed
            )
            proposed, weights = prior.row_penalty(squares, rows)
            chances = kernel.decide(
                penalties - proposed, weights, weights if fixed is None else fixed
            )
            accepted += chances.sum()
            if gain and self._target is not None:
                self._log_steps[rows] += gain * (chances - self._target)
            if self._scales is not None:
                self._squares[rows] = kernel.squares(u[rows])
        self._acceptance[...] = accepted / len(u)
        if self._scales is not None:
            self._stretch(u, z, precision, self._squares)
            self._scales.redraw(self._squares)
        np.dot(u, self._axes.T, out=self._x)
        self._x[self._moved] += self._centres
