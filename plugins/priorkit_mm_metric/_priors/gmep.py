"""The generalised multivariate exponential power prior."""

import copy
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from priorkit import InputError, parameter
from priorkit.contracts import Hyperprior, offers
from priorkit.plugin import (
    AUTO,
    Array,
    Chain,
    Model,
    NativePrior,
    Operator,
    Problem,
    Shape,
    Synthesis,
    default_hyperprior,
    hyperprior_term,
    number,
    real_array,
)
from priorkit_ext.mm_metric.native import GmepTerm, ScaleRedraw
from priorkit_ext.move import Move
from priorkit_ext.state import State
from priorkit_mm_metric._priors.channels import back_projection, noise_variance, signal_covariance
from priorkit_mm_metric._priors.inheritance import keeps_native_term, outdated
from priorkit_mm_metric._priors.radial import draw_vectors
from priorkit_mm_metric._priors.subband_start import SCALES, live_scales, start_near_posterior
from priorkit_mm_metric._priors.subbands import Subbands, Whitening

# The paper's shapes, from the finest level up; coarser levels keep the last.
_DETAIL_SHAPES = np.array([0.2, 0.4, 0.5])
_SMALLEST_SHAPE = 0.05  # below it the ratio of the variance to the scale matrix nears overflow


def _array(name: str, doc: str) -> Any:
    def convert(given: object) -> Array | None:
        return None if given is None else real_array(given, name)

    return attrs.field(default=None, converter=convert, metadata={"doc": doc})


def _hyperprior(given: object) -> Hyperprior | None:
    hyperprior: object = None if given is None else Gmep(scale=given).scale
    if not (hyperprior is None or offers(hyperprior, Hyperprior)):
        raise InputError(f"scale_hyperprior must be a hyperprior, not {given!r}")
    return hyperprior


class _ChainTerm(GmepTerm):
    """Makes inferred subband scales a block of the state. `live` is the prior that reads them."""

    def __init__(self, prior: "Gmep") -> None:
        self.live, hyperprior = prior, None
        if prior.scale_hyperprior is not None:
            self.live, hyperprior = copy.copy(prior), hyperprior_term(prior.scale_hyperprior)
            object.__setattr__(self.live, "scale", np.array(prior.scale, ndmin=1))
        vector = self.live.scale if isinstance(self.live.scale, np.ndarray) else None
        super().__init__(prior.subbands, vector, hyperprior)

    def live_prior(self) -> "Gmep":
        return self.live

    def attach(self, state: State) -> None:
        if self.live.scale_hyperprior is not None:
            state.arrays[SCALES] = self.live.scale
            state.recorded.append(SCALES)


@attrs.frozen(eq=False)
class Gmep:
    """Sparse wavelet coefficients whose channels are correlated: for colour and spectral images.

    The vector v of channels at each coefficient of subband m has the density
    exp(-(v' S_m^-1 v + smoothing)^shape_m / 2), equation (39) of Marnissi et al. S_m is the
    multiple of `correlation` that makes scale_m the root mean square of the entries. Without a
    basis there is one subband, and the last axis of x, if it has several, holds the channels.
    """

    scale: Any = parameter(
        support="positive",
        units="x",
        vector=True,
        doc="A number, one number a subband, or the hyperprior of every subband's scale.",
    )
    shape: Array | None = _array(
        "shape",
        "From 0.05 (very sparse) to 1 (normal): one number, or one a subband. By default 0.2 at "
        "the finest level, 0.4 at the next, 0.5 above or without a basis, 1 in the scaling band.",
    )
    smoothing: float = number(1e-4, above=0, doc="Rounds the density's peak.")
    correlation: Array | None = _array(
        "correlation",
        "The channels' correlation or covariance matrix. By default estimated from the data.",
    )
    mean: Array | None = _array(
        "mean",
        "Each channel's mean in the first subband. By default the data's with a basis, else 0.",
    )
    scale_hyperprior: Hyperprior | None = attrs.field(
        default=None,
        converter=_hyperprior,
        metadata={"doc": "With this, the numbers in scale are only where the chains start."},
    )
    _prepared: Subbands | None = attrs.field(default=None, repr=False)

    def __attrs_post_init__(self) -> None:
        if self.shape is not None and not np.all(
            (self.shape >= _SMALLEST_SHAPE) & (self.shape <= 1)
        ):
            raise InputError(f"shape must lie between {_SMALLEST_SHAPE} and 1, not {self.shape}")
        if self.scale_hyperprior is not None and offers(self.scale, Hyperprior):
            raise InputError("give a hyperprior in scale or in scale_hyperprior, not in both")

    @property
    def lacks(self) -> tuple[str, ...]:
        return outdated(self, "row_penalty")

    @staticmethod
    def check_cases() -> list[dict[str, object]]:
        prior = {"shape": 0.6, "smoothing": 0.3, "correlation": [[1, 0.6], [0.6, 2]], "mean": 0.2}
        return [{"prior": prior, "y": np.zeros((2, 2))}]

    def subbands(self, shape: Shape) -> Subbands:
        """Return the structure for an x of this shape."""
        prepared = self._prepared
        if prepared is not None and prepared.index.size * prepared.channels == np.prod(shape):
            return prepared
        channels = shape[-1] if len(shape) > 1 else 1
        return self._lay_out(np.zeros(np.prod(shape) // channels, np.intp), channels, 0.5)

    def _lay_out(self, index: NDArray[np.intp], channels: int, shapes: Array | float) -> Subbands:
        bands = int(index[-1]) + 1
        for name, given, size, what in (
            ("shape", self.shape, bands, "subbands"),
            ("scale", self.scale, bands, "subbands"),
            ("mean", self.mean, channels, "channels"),
        ):
            if isinstance(given, np.ndarray) and given.shape not in ((), (size,)):
                raise InputError(f"{name} has shape {given.shape}, but there are {size} {what}")
        matrix = np.eye(channels) if self.correlation is None else self.correlation
        if matrix.shape != (channels, channels):
            raise InputError(
                f"correlation has shape {matrix.shape}, but there are {channels} channels"
            )
        variances, axes = np.linalg.eigh(matrix)
        lopsided = np.abs(matrix - matrix.T).max() > 1e-6 * np.abs(matrix).max()
        if lopsided or variances[0] <= 1e-14 * abs(variances[-1]):
            raise InputError("correlation must be symmetric and positive definite")
        return Subbands(
            index,
            np.full(bands, shapes if self.shape is None else self.shape),
            self.smoothing,
            np.full(channels, 0.0 if self.mean is None else self.mean),
            axes * np.sqrt(variances.mean() / variances),
        )

    def _in_basis(self, problem: Problem) -> Subbands:
        basis = problem.basis
        if not isinstance(basis, Synthesis):
            return attrs.evolve(self, prepared=None).subbands(problem.shape)
        levels = basis.levels[np.unique(basis.subbands, return_index=True)[1]]
        shapes = np.where(levels, _DETAIL_SHAPES.take(levels.max() - levels, mode="clip"), 1)
        index = np.unique(basis.subbands, return_inverse=True)[1]
        return self._lay_out(index, problem.size // len(index), shapes)

    def prepare(self, problem: Problem) -> "Gmep":
        prior, bands = self, self._in_basis(problem)
        several = len(bands.shapes) > 1
        if problem.y is not None and (several or bands.channels > 1):
            rows = back_projection(problem).reshape(-1, bands.channels)
            if self.mean is None and several:
                prior = attrs.evolve(prior, mean=rows[bands.slices[0]].mean(axis=0))
            if self.correlation is None and bands.channels > 1:
                rows = prior._in_basis(problem).centred(rows)
                noise = noise_variance(rows, bands.slices[-1])
                covariance = signal_covariance(rows, noise)
                prior = attrs.evolve(prior, correlation=covariance / covariance.diagonal().mean())
            bands = prior._in_basis(problem)
        scale, hyperprior = self.scale, self.scale_hyperprior
        if scale is AUTO or offers(scale, Hyperprior):
            if hyperprior is None and several:
                hyperprior = scale
            if hyperprior is AUTO:
                hyperprior = default_hyperprior("positive", problem.x_scale)
            scale = scale if hyperprior is None else problem.x_scale
        if hyperprior is not None:
            scale = np.full(len(bands.shapes), scale)
        return attrs.evolve(
            prior, scale=scale, scale_hyperprior=hyperprior, shape=bands.shapes, prepared=bands
        )

    def refusal(self, model: Model) -> str | None:
        if self.scale_hyperprior is None or keeps_native_term(self, "subband_scale_moves"):
            return None
        return "a subclass that overrides its formulas cannot infer subband scales: give scale"

    def native(self) -> GmepTerm:
        return _ChainTerm(self)

    def _scale_law(self, model: Model) -> Hyperprior | None:
        inferred = model.inferred.get(SCALES)
        return self.scale_hyperprior if inferred is None else inferred.hyperprior

    def start(self, chain: Chain, x_is_given: bool) -> None:
        bands, law = self.subbands(chain.model.shape), self._scale_law(chain.model)
        start_near_posterior(chain, bands, law, self.scale, x_is_given)

    def subband_scale_moves(self, chain: Chain) -> ScaleRedraw | None:
        """Return the move of the scales, unless they are fixed."""
        if (law := self._scale_law(chain.model)) is None:
            return None
        return ScaleRedraw(chain.posterior, live_scales(chain), hyperprior_term(law))

    def block_moves(self, chain: Chain) -> list[Move]:
        move = None if self.scale_hyperprior is None else self.subband_scale_moves(chain)
        return [] if move is None else [move]

    log_density = NativePrior.log_density
    gradient = NativePrior.gradient

    def analysis_operator(self, shape: Shape) -> Operator:
        return Whitening(self.subbands(shape).whitening, shape)

    def analysis_curvature(self, x: Array) -> Array:
        term = self.native()
        term.bind("prior 'gmep'", np.shape(x), [np.ravel(self.scale)[0]])
        return term.call_analysis_curvature(x)

    def curvature_bound(self, shape: Shape) -> Array:
        bands = self.subbands(shape)
        weights = bands.penalties(np.zeros(bands.index.size), self.scale, slice(None))[1]
        return np.repeat(weights, bands.channels)

    def row_geometry(self, shape: Shape) -> tuple[Array, Array]:
        bands = self.subbands(shape)
        centres = np.zeros((bands.index.size, bands.channels))
        centres[bands.slices[0]] = bands.mean
        return bands.whitening @ bands.whitening.T, centres

    def row_penalty(self, squares: Array, rows: slice) -> tuple[Array, Array]:
        bands = self._prepared
        if bands is None:  # one subband, and the correlation says how many channels
            channels = 1 if self.correlation is None else len(self.correlation)
            bands, rows = self.subbands((len(squares), channels)), slice(None)
        return bands.penalties(squares, self.scale, rows)

    def draw(self, shape: Shape, rng: np.random.Generator) -> Array:
        bands = self.subbands(shape)
        white = [
            size * draw_vectors(count, bands.channels, 0.5, self.smoothing, power, rng)
            for size, count, power in zip(
                self.scale / np.sqrt(bands.spreads),
                np.bincount(bands.index),
                bands.shapes,
                strict=True,
            )
        ]
        rows = np.concatenate(white) @ np.linalg.inv(bands.whitening)
        rows[bands.slices[0]] += bands.mean
        return np.reshape(rows, shape)
