"""The scales of gmep's subbands: where they start, and how they move."""

import math

import numpy as np

from priorkit import InputError
from priorkit.contracts import DrawsValue, Hyperprior, offers
from priorkit.plugin import Array, Chain
from priorkit_ext.mm_metric.native import add_column_sums, row_norms
from priorkit_mm_metric._move_helpers import accepts, quick_density, settle, tuning_gain
from priorkit_mm_metric._priors.channels import back_projection, noise_variance, subband_scale
from priorkit_mm_metric._priors.subbands import Subbands

SCALES = "prior.scale"
_LARGEST_LOG = 200  # keeps a scale's square, times the spread of its subband, a float


class ScaleMoves:
    """Metropolis moves on the log of each subband's scale."""

    def __init__(self, chain: Chain, bands: Subbands, hyperprior: Hyperprior) -> None:
        self.bands, self.hyperprior = bands, hyperprior
        self._log_hyperprior = quick_density(hyperprior)
        self.scales = chain.state.arrays[SCALES].reshape(-1)
        self._chain, self._slices, self._spreads = chain, bands.slices, bands.spreads

    def log_density(self, band: int, squares: Array, scale: float) -> float:
        if not abs(log_scale := math.log(scale)) < _LARGEST_LOG:
            return -math.inf
        levels = self._spreads[band] / scale**2 * squares + self.bands.smoothing
        return float(
            self._log_hyperprior(scale)
            + (1 - squares.size * self.bands.channels) * log_scale
            - (levels ** self.bands.shapes[band]).sum() / 2
        )

    def redraw(self, squares: Array) -> None:
        """Move each scale given x.

        The first proposal is (44): without smoothing and hyperprior, scale^(-2 shape) is gamma.
        A random walk follows, for when those two matter.
        """
        rng = self._chain.rng
        for band, rows in enumerate(self._slices):
            part, shape, scale = squares[rows], self.bands.shapes[band], float(self.scales[band])
            order = part.size * self.bands.channels / (2 * shape)
            rate = ((self._spreads[band] * part) ** shape).sum() / 2
            density = self.log_density(band, part, scale)
            now, drawn = rate * scale ** (-2 * shape), rng.gamma(order)
            if now > 0 and drawn > 0 and abs(jump := math.log(now / drawn)) < 40 * shape:
                proposal = scale * math.exp(jump / (2 * shape))
                proposed = self.log_density(band, part, proposal)
                if accepts(rng, proposed - density + order * jump - now + drawn):
                    scale, density = proposal, proposed
            proposal = scale * math.exp(rng.normal(0, 1.2 / (shape * math.sqrt(order))))
            if accepts(rng, self.log_density(band, part, proposal) - density):
                scale = proposal
            self.scales[band] = scale


class Stretch:
    """Changes a scale, and each rotated channel of its subband as its posterior spread does.

    With many channels most of them follow the prior alone. Then x pins the scale, and moves
    given x hardly change it.
    """

    def __init__(self, chain: Chain, moves: ScaleMoves, eigenvalues: Array) -> None:
        self._chain, self._moves, self._eigenvalues = chain, moves, eigenvalues
        self._log_steps = chain.memory("stretch_steps", (len(moves.scales),))
        self._log_steps[:] = -0.5 * np.log(np.bincount(moves.bands.index))
        self._stretched = np.empty(moves.bands.index.size)

    def propose(self, band: int, precision: float) -> None:
        """Choose the `factors` for a subband whose rows are observed with this precision."""
        rng, scale = self._chain.rng, float(self._moves.scales[band])
        # Long jumps are for scales below the noise, whose logs the data leave free.
        jump = math.exp(self._log_steps[band]) * rng.standard_cauchy()
        jump = min(max(jump, -3), 3) * rng.uniform(0.5, 1)
        prior = self._eigenvalues / scale**2
        self.factors = np.sqrt((precision + prior) / (precision + prior * math.exp(-2 * jump)))
        self._band, self._precision, self._scale = band, precision, scale * math.exp(jump)
        self._weights = self._eigenvalues * self.factors**2
        self._energy, self._overlap = np.zeros((2, len(prior)))

    def weigh(self, rows: slice, u: Array, z: Array) -> None:
        """Take in some of its rotated rows u, observed as z."""
        self._stretched[rows] = row_norms(u, self._weights)
        add_column_sums(u, z, self._energy, self._overlap)

    def decide(self, squares: Array) -> bool:
        """Tell whether to multiply its rows by `factors`; if so, update its scale and squares."""
        moves, band, factors = self._moves, self._band, self.factors
        stretched = self._stretched[moves.bands.slices[band]]
        fit = (factors - 1) @ self._overlap - (factors**2 - 1) @ self._energy / 2
        log_ratio = (
            self._precision * fit
            + len(squares) * np.log(factors).sum()
            + moves.log_density(band, stretched, self._scale)
            - moves.log_density(band, squares, float(moves.scales[band]))
        )
        if accepted := accepts(self._chain.rng, log_ratio):
            squares[:], moves.scales[band] = stretched, self._scale
        self._log_steps[band] += tuning_gain(self._chain) * (accepted - 0.35)
        return accepted


def _allowed(hyperprior: Hyperprior, candidates: list[float], rng: np.random.Generator) -> float:
    if offers(hyperprior, DrawsValue):
        candidates = [*candidates, *(hyperprior.draw(rng) for _ in range(3))]
    for value in candidates:
        if value > 0 and math.isfinite(hyperprior.log_density(value)):
            return value
    raise InputError(f"the hyperprior of {SCALES} has no density at any of {candidates}")


def start_near_posterior(
    chain: Chain, bands: Subbands, moves: ScaleMoves | None, given: float | Array, x_is_given: bool
) -> None:
    """Start at a draw from the posterior of a Gaussian model fitted by moments.

    A smooth estimate would not do: its rows are far too short, and would drag the scales down.
    """
    model = chain.model
    lengths = np.linalg.norm(bands.whitening, axis=0)
    axes, variances = bands.whitening / lengths, lengths**-2
    scales = np.full(len(bands.shapes), given if moves is None else moves.scales)
    if model.y is None:
        rows, noise = np.zeros((bands.index.size, bands.channels)), math.inf
    else:
        rows = bands.centred(back_projection(model)) @ axes
        noise = noise_variance(rows, bands.slices[-1])
    # Scales that the user chose, as numbers or through `init`, stay as they are.
    untouched = np.all(scales == (given if SCALES in model.inferred else model.x_scale))
    for band, part in enumerate(rows[rows_of_band] for rows_of_band in bands.slices):
        if moves is not None:
            fitted = untouched and SCALES not in chain.given and model.y is not None
            guess = subband_scale(part, variances, noise) if fitted else scales[band]
            scales[band] = _allowed(moves.hyperprior, [guess, scales[band]], chain.rng)
            moves.scales[band] = scales[band]
        spread = 1 / (1 / noise + 1 / (scales[band] ** 2 * variances))
        part *= spread / noise
        part += np.sqrt(spread) * chain.rng.standard_normal(part.shape)
    if x_is_given:
        return
    x = chain.x.reshape(rows.shape)
    np.matmul(rows, axes.T, out=x)
    x[bands.slices[0]] += bands.mean
    if model.positive:
        np.abs(x, out=x)
    settle(chain, ("likelihood",))
