"""The l1-ball prior."""

import math
from typing import ClassVar

import attrs
import numpy as np

from priorkit import InputError, parameter
from priorkit.contracts import Slabs
from priorkit.plugin import Array, Chain, Model, NativePrior, Problem, Shape
from priorkit_ext.l1ball.latent.native import GroupTerm, length_quantile
from priorkit_ext.l1ball.sparse.native import BallTerm, DrawSlabs
from priorkit_ext.move import Move
from priorkit_l1ball._latent._ball import (
    BASES,
    base_choice,
    optional_length,
    sparse_scale,
    suit_parameters,
    with_short_paths,
)
from priorkit_l1ball._latent._pursuit import pursuit
from priorkit_l1ball._latent._separable import SeparableBall
from priorkit_l1ball._sparse import _gibbs, _series
from priorkit_l1ball._sparse._greedy_fit import greedy_fit
from priorkit_l1ball._sparse._handover import handovers
from priorkit_l1ball._sparse._likeness import are_alike
from priorkit_l1ball._sparse._modes._find import Modes, find_modes
from priorkit_l1ball._sparse._modes._jumps import mode_jumps
from priorkit_l1ball._sparse._modes._start import starting_mode

# The latent vector has one scale and one threshold for all its entries.
_LATENT_METHODS = (
    "project",
    "pull_back",
    "lift",
    "draw_latent",
    "latent_log_density",
    "latent_gradient",
    "latent_moves",
)


def _first_fit(model: Model, rng: np.random.Generator) -> Array | None:
    if are_alike(model):
        return greedy_fit(model, rng)
    return pursuit(model, np.arange(model.size), rng)


@attrs.frozen
class L1Ball(SeparableBall):
    """Sparse x with exact zeros: a continuous vector projected on an l1 ball.

    Xu and Duan (2022). The projection soft-thresholds the vector. Give one of radius, threshold
    and zero_fraction. By default zero_fraction is inferred under Beta(p, 1) for p unknowns, so
    that x is entirely zero with probability 1/2; under a radius it never is. `gibbs` serves the
    Laplace base; `nuts` serves every base, radius and differentiable likelihood.
    """

    follows_data: ClassVar[bool] = True
    keeps_positive: ClassVar[bool] = True

    scale: float = parameter(
        support="positive",
        units="x",
        default=sparse_scale,
        vector=True,
        doc="The scale of the base. Under laplace, the mean magnitude of a non-zero entry.",
    )
    radius: float | None = optional_length("The radius of the ball.")
    threshold: float | None = optional_length("How much each magnitude is reduced.")
    zero_fraction: float | None = parameter(
        support="unit", default=None, vector=True, doc="The probability that an entry is zero."
    )
    base: str = base_choice("laplace")

    def __attrs_post_init__(self) -> None:
        by_fraction = self._zero_parameter() in (None, "zero_fraction")
        if self._vectors and not (by_fraction and self.base == "laplace"):
            raise InputError(
                f"{' and '.join(self._vectors)} can be given entry by entry only with the laplace "
                "base, and neither a radius nor a threshold"
            )

    @property
    def _vectors(self) -> dict[str, Array]:
        """Return the parameters that are given entry by entry."""
        given = {name: getattr(self, name) for name in ("scale", "zero_fraction")}
        return {name: value for name, value in given.items() if isinstance(value, np.ndarray)}

    @property
    def lacks(self) -> tuple[str, ...]:  # type: ignore[override]
        return ("continuous", *(_LATENT_METHODS if self._vectors else ()))

    def prepare(self, problem: Problem) -> "L1Ball":
        for name, vector in self._vectors.items():
            if vector.shape not in (problem.shape, (problem.size,)):
                raise InputError(f"{name} has shape {vector.shape}, but x has {problem.shape}")
        if problem.positive and (self.base != "laplace" or self.radius is not None):
            raise InputError("`positive` needs the laplace base and no radius")
        return self._sparse_by_default(problem.size)

    def native(self) -> BallTerm | GroupTerm:
        if self.base != "laplace":
            return self.native_latent()
        return BallTerm(self._vectors.get("scale"), self._vectors.get("zero_fraction"))

    def native_latent(self) -> GroupTerm:
        return GroupTerm(BASES[self.base])

    latent_log_density = SeparableBall._log_density
    latent_gradient = SeparableBall._gradient

    def log_density(self, x: Array) -> float:
        """Return the log density of x over its non-zeros, less one on the boundary of a ball."""
        if self.base == "laplace" or self.radius is None:
            return NativePrior.log_density(self, x)
        term, count, norm = self._term(np.shape(x)), np.count_nonzero(x), self.ball_norm(x)
        assert isinstance(term, GroupTerm)
        if not math.isclose(norm, self.radius):
            inside = norm < self.radius and count == np.size(x)
            return self.latent_log_density(x) if inside else -math.inf
        # By Theorem 1, the integral over mu = count * threshold. On a log scale the integrand
        # is smooth and vanishes at both ends, where the trapezoid rule converges fastest.
        logs, step = np.linspace(-35, 7, 1000 + 100 * math.isqrt(count), retstep=True)
        cuts = self.scale * np.exp(logs)
        values = [term.call_log_density_given(x, cut) for cut in cuts]
        return float(np.logaddexp.reduce(values + np.log(count * step * cuts)))

    def draw(self, shape: Shape, rng: np.random.Generator) -> Array:
        if not self._vectors:
            return super().draw(shape, rng)
        if not all(isinstance(v, float | np.ndarray) for v in (self.scale, self.zero_fraction)):
            raise InputError("scale and zero_fraction must be numbers here")
        size = math.prod(shape)
        is_zero = rng.random(size) < np.asarray(self.zero_fraction).ravel()
        return np.where(is_zero, 0, np.ravel(self.scale) * rng.laplace(size=size)).reshape(shape)

    def continued(self, x: Array, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        if self.radius is not None or self._vectors:
            raise InputError("under a radius, or entry by entry, the l1-ball cannot be continued")
        return np.zeros(count), self.draw((count,), rng)

    def ball_norm(self, x: Array) -> float:
        return float(np.abs(x).sum())

    def _subgradient(self, x: Array) -> Array:
        return np.sign(x)

    def _threshold_for(self, x: Array) -> float:
        if self.zero_fraction is None:
            return float(super()._threshold_for(x))
        return self.scale * length_quantile(BASES[self.base], 1, self.zero_fraction)

    @property
    def redraws_latent(self) -> bool:
        return self.base == "laplace" or self.radius is None

    def _modes(self, model: Model) -> Modes:
        zeros = None if self.zero_fraction is None else float(np.mean(self.zero_fraction))
        return find_modes(model, float(np.mean(self.scale)), zeros)

    def start(self, chain: Chain, x_is_given: bool) -> None:
        """Start from a few small entries, different in each chain, or from a mode."""
        term = chain.posterior.prior
        if isinstance(term, BallTerm):
            term.positive = chain.model.positive
        model = chain.model
        free = not x_is_given and (self.radius is None or "prior.radius" in model.inferred)
        free = free and "prior.radius" not in chain.given
        mode = starting_mode(chain, self._modes(model).modes) if free else None
        fit = _first_fit(model, chain.rng) if free else None
        if mode is not None:
            chain.x.flat[sorted(mode.subset)] = mode.values
        elif fit is not None:
            chain.x.flat[:] = np.maximum(fit, 0) if model.positive else fit
        if is_placed := mode is not None or fit is not None:
            chain.given |= {"x"}
            chain.posterior.mark_moved()
        elif not x_is_given:
            chosen = chain.rng.integers(model.size, size=3)
            values = 0.1 * model.x_scale * chain.rng.standard_normal(3)
            chain.x.flat[chosen] = np.abs(values) if model.positive else values
        super().start(chain, x_is_given)
        if is_placed:
            suit_parameters(chain)

    def exchange_moves(self, chain: Chain, rival: Chain) -> list[Move]:
        def is_plain(each: Chain) -> bool:
            prior = each.model.prior
            return (
                isinstance(prior, L1Ball)
                and prior.radius is None
                and "latent" not in each.state.arrays
            )

        return handovers(chain, rival) if is_plain(chain) and is_plain(rival) else []

    def gibbs_refusal(self, model: Model) -> str | None:
        return self.slabs_refusal(model) or _gibbs.refusal(model)

    def gibbs_moves(self, chain: Chain) -> list[Move]:
        # The joint redraw slides as well, unless outliers pin a change to its place.
        is_normal = chain.posterior.gaussian_noise or chain.model.likelihood_traits.with_differences
        slides = [] if is_normal else _series.slides(chain)
        return [*slides, *_series.pulses(chain), *_gibbs.moves(chain, self._modes(chain.model))]

    def slabs_refusal(self, model: Model) -> str | None:
        if self.base != "laplace":
            return "it needs the laplace base"
        return _gibbs.radius_refusal(model, self.radius is not None)

    def slabs(self, chain: Chain) -> Slabs:
        size = chain.model.size
        arrays = np.ones(size), np.zeros(size), np.zeros(size + 1)
        draw = DrawSlabs(chain.posterior, *arrays)
        return Slabs(np.arange(size), *arrays, draw, _gibbs.radius_draws(chain))

    def latent_moves(self, chain: Chain) -> list[Move]:
        moves = super().latent_moves(chain)
        if moves and self.base == "laplace" and self.radius is None:
            moves = mode_jumps(chain, self._modes(chain.model)) + moves  # the latent vector follows
        return moves and moves + _series.slides(chain, chain.latent)

    @staticmethod
    def check_cases() -> list[dict[str, object]]:
        spread = {"name": "gamma", "shape": 4, "rate": 3}
        apart = {"normalisation": "two radii put their mass on different surfaces"}
        joint = dict.fromkeys(["density", "draw"], "a chain holds the threshold as well as x")
        # Two pairs of columns with the same sum, and a pair that nearly cancels: several modes.
        a, b, c, d = 4 * np.random.default_rng(0).normal(size=(4, 9))
        rivals = np.column_stack([a + b, a - b, a + c, a - c, d, 0.1 * a - d])
        heavy = {"name": "student-t", "df": 3}
        by_entry = {"scale": np.geomspace(2, 0.3, 6), "zero_fraction": np.linspace(0.2, 0.8, 6)}
        return [
            {},
            {"operator": rivals, "likelihood": heavy, "proposal": "gibbs"},
            {"prior": {"radius": {"name": "exponential", "mean": 2}}, "skip": apart},
            *with_short_paths(
                {"operator": rivals},
                {"prior": {"radius": spread, "base": "gaussian"}, "skip": apart | joint},
                {"prior": {"threshold": spread, "base": "local-scales"}},
            ),
            {"operator": rivals, "prior": by_entry, "likelihood": heavy, "proposal": "gibbs"},
            {"operator": rivals, "likelihood": "huber", "proposal": "gibbs"},
            {"shape": 6, "matrix_free": True, "likelihood": "huber", "proposal": "gibbs"},
            {"operator": "cumulative-sum", "shape": 6, "likelihood": "student-t"},
            {"shape": 3, "rows": 8, "likelihood": "poisson", "proposal": "gibbs"},
        ]
