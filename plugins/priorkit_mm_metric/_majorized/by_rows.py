"""3MH for a prior with independent rows, which are independent in the posterior too."""

from typing import Protocol

import numpy as np

from priorkit.contracts import GaussianNoise, expect, offers
from priorkit.plugin import Array, Chain, Model
from priorkit_ext.mm_metric.native import (
    Eigenbasis,
    GmepPenalty,
    GmepTerm,
    RowPenalty,
    RowSweep,
    ScaleRedraw,
)
from priorkit_ext.move import Move
from priorkit_mm_metric._capabilities import IndependentRows
from priorkit_mm_metric._majorized.auxiliary import complement, split_basis
from priorkit_mm_metric._majorized.eigenbasis import eigenbasis
from priorkit_mm_metric._move_helpers import current_prior
from priorkit_mm_metric._priors.inheritance import keeps_native_term

# Rows are taken about this many entries at a time. They stay in the cache, but a penalty in
# Python wants few calls.
_CHUNK, _PYTHON_CHUNK = 8_000, 100_000


class _HasSubbandScales(Protocol):
    """A prior whose scales can move together with the rows of their subbands."""

    def subband_scale_moves(self, chain: Chain, /) -> ScaleRedraw | None: ...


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
    """Gives the native sweep its eigenbasis, and the rows as the data show them there."""

    def __init__(
        self, chain: Chain, metric: str, step: float | None, target: float, max_gradient: float
    ) -> None:
        self._chain, model, term = chain, chain.model, chain.posterior.prior
        self._prior = expect(current_prior(chain), IndependentRows)
        self._basis, self._seen = self._geometry(), np.zeros(model.size)
        self._varies = any(inferred.role == "prior" for inferred in model.inferred.values())
        self._operator, self._synthesis = split_basis(model.operator)
        self._noise = None if self._operator.orthonormal_columns else complement(self._operator)
        penalty = RowPenalty(lambda squares, rows: self._prior.row_penalty(squares, rows))
        prior, redraw, chunk = model.prior, None, _PYTHON_CHUNK
        if offers(prior, _HasSubbandScales) and keeps_native_term(prior, "subband_scale_moves"):
            redraw = prior.subband_scale_moves(chain)
            if isinstance(term, GmepTerm) and keeps_native_term(prior, "native", "row_penalty"):
                penalty, chunk, self._varies = GmepPenalty(term), _CHUNK, False
        channels = self._basis.channels
        self._sweep = RowSweep(
            chain.posterior,
            self._basis,
            penalty,
            self._seen,
            1.0 if self._noise is None else self._noise.bound,
            metric,
            step or 1.3 / channels ** (1 / 6),
            0 if step else target,
            max_gradient,
            min(chunk, model.size) // channels,
            redraw,
        )

    def moves(self) -> list[Move]:
        if self._noise is not None or self._varies or self._chain.model.products_change:
            return [self._chain.move(self._refresh, (), "proposal '3mh'"), self._sweep]
        self._refresh()
        return [self._sweep]

    def _geometry(self) -> Eigenbasis:
        model = self._chain.model
        return eigenbasis(*self._prior.row_geometry(model.shape), model.size)

    def _refresh(self) -> None:
        if self._varies:
            self._prior = expect(current_prior(self._chain), IndependentRows)
            self._basis = self._geometry()
            self._sweep.set_basis(self._basis)
        self._seen[:] = np.ravel(self._observation())
        self._basis.call_enter(self._seen)

    def _observation(self) -> Array:
        """Return z such that the likelihood of x is that of independent normal entries about z."""
        chain, model, noise = self._chain, self._chain.model, self._noise
        assert model.y is not None
        y = model.y.reshape(self._operator.output_shape)
        if noise is None:
            return model.operator.adjoint(y)
        precision = chain.posterior.likelihood.call_noise_precision()
        pull = self._operator.adjoint(y - model.operator.forward(chain.x))
        pull = (pull + noise.draw(chain.rng) / np.sqrt(precision)) / noise.bound
        return chain.x + (pull if self._synthesis is None else self._synthesis.adjoint(pull))
