"""The low-rank-plus-sparse prior."""

import math
from typing import ClassVar

import attrs
import numpy as np

from priorkit import InputError, parameter
from priorkit.contracts import GaussianNoise, offers
from priorkit.plugin import (
    AUTO,
    Array,
    Chain,
    Model,
    Problem,
    Shape,
    choice,
    integer,
    warn,
    with_fields,
)
from priorkit_ext.l1ball.low_rank.native import LowRankTerm, SumTerm
from priorkit_ext.move import Move
from priorkit_l1ball._low_rank import _gibbs, _prior_draws, _start
from priorkit_l1ball._low_rank._blocks import Blocks
from priorkit_l1ball._low_rank._robust_fit import LEAST_NOISE, robust_factors, shown_rank
from priorkit_l1ball._low_rank._weights import is_entrywise, unweighted_data

_DEFAULT_MAX_RANK = 20
_LONGEST_SHORT_SIDE = 5000  # a birth decomposes a square matrix of this size


def _sides(shape: Shape) -> tuple[int, int]:
    """Return the numbers of frames and pixels."""
    if len(shape) < 2 or min(shape[0], math.prod(shape[1:])) < 2:
        raise InputError(
            f"x must be a matrix or a video, frames first, with at least two frames of at least "
            f"two values, but it has shape {shape}"
        )
    return shape[0], math.prod(shape[1:])


def _default_rank(problem: Problem, limit: int) -> int:
    """Beyond the rank that the data show, components too faint to see would come and go."""
    data = np.reshape(unweighted_data(problem), _sides(problem.shape))
    data = data if len(data) <= data.shape[1] else data.T
    least = LEAST_NOISE * problem.x_scale
    rank = shown_rank(robust_factors(data, limit, least, *np.empty((2, *data.shape))))
    if rank == limit:
        warn(
            f"The rank is at its default limit of {limit}, so the data may hold more components. "
            "Set the prior's max_rank to the most that you would call background."
        )
    return max(rank, 1)


def _very_sparse(problem: Problem) -> dict[str, object]:
    return {"name": "beta", "a": problem.size, "b": 1}


@attrs.frozen
class LowRankPlusSparse:
    """A matrix or video (frames first) that is a low-rank background plus sparse changes.

    Xu and Duan (2022), section 7. The background is a normal matrix projected on a nuclear-norm
    ball, which soft-thresholds its singular values; the changes have the l1-ball prior. x is
    their sum. The estimators `background` and `changes` give the parts, and the draws hold
    "rank", "singular_values" and "change_count". It takes Gaussian noise and no operator.
    """

    change_scale: float = parameter(
        support="positive", units="x", doc="The mean magnitude of a change."
    )
    zero_fraction: float = parameter(
        support="unit",
        default=_very_sparse,
        doc="The probability that an entry has no change. By default Beta(p, 1) for p entries.",
    )
    background_scale: float = parameter(
        support="positive",
        units="x",
        doc="The standard deviation of the normal matrix, or of a static background's pixels. "
        "By default inferred, and for the matrix about as large as the norm of y.",
    )
    background_threshold: float | None = parameter(
        support="positive",
        default=None,
        doc="How much each singular value is reduced, in units of background_scale. By default "
        "uniform over the normal matrix's spectrum, sqrt(long side) +- (sqrt(short side) + 1).",
    )
    max_rank: int | None = integer(
        None,
        doc="Only this many singular values can survive. By default as many as stand apart from "
        "the rest in a robust fit: at most half the shorter side, and 20.",
    )
    background: str = choice(
        "low-rank", ["low-rank", "static"], doc="A static background is the same in every frame."
    )
    _shown_rank: int = attrs.field(default=0, repr=False)

    lacks: ClassVar = ("continuous",)
    hidden_blocks: ClassVar[bool] = True
    follows_data: ClassVar[bool] = True

    @staticmethod
    def check_cases() -> list[dict[str, object]]:
        spread = {"background_threshold": {"name": "uniform", "low": 1, "high": 3.5}, "max_rank": 2}
        return [
            {"prior": spread, "y": np.eye(3, 5)},
            {"prior": {**spread, "background_scale": 5, "max_rank": 3}, "y": np.eye(6, 4)},
            {"prior": {"background": "static"}, "y": np.eye(3, 2)},
            {"prior": spread, "y": np.eye(3, 4), "weights": True},
        ]

    def __attrs_post_init__(self) -> None:
        for name in ("background_threshold", "max_rank"):
            if self.background == "static" and getattr(self, name) is not None:
                raise InputError(f"a static background has no {name}")

    def rank_limit(self, shape: Shape) -> int:
        if self.background == "static":
            return 1
        short = min(_sides(shape))
        if self.max_rank is not None and self.max_rank >= short:
            raise InputError(f"max_rank must be below {short}, the shorter side of the matrix")
        return self.max_rank or min(short // 2, _DEFAULT_MAX_RANK)

    def most_components(self, shape: Shape) -> int:
        """Return how many can survive. The blocks have room for `rank_limit`."""
        return self._shown_rank or self.rank_limit(shape)

    def prepare(self, problem: Problem) -> "LowRankPlusSparse":
        if problem.observed is not None:
            raise InputError("it needs every entry of y")
        if problem.intercept:
            raise InputError("the background holds any constant, so it takes no intercept")
        is_direct = problem.y is None or is_entrywise(problem)
        is_plain = problem.operator_name in ("identity", "derived")
        if problem.report is not None or not (is_plain and is_direct):
            raise InputError(
                "it splits y itself, so it takes no operator, basis or standardize, no "
                "correlated noise, and no flat part that competes with it"
            )
        short, long = sorted(_sides(problem.shape))
        if self.background == "static":
            return self
        if short > _LONGEST_SHORT_SIDE:
            raise InputError(f"frames and pixels cannot both exceed {_LONGEST_SHORT_SIDE:,}")
        limit = self.rank_limit(problem.shape)
        defaults: dict[str, object] = {}
        is_open = self.max_rank is None and problem.y is not None
        prior = attrs.evolve(self, shown_rank=_default_rank(problem, limit) if is_open else 0)
        if self.background_scale is AUTO:
            # Small scales would let components too faint to see come and go in any number.
            norm = problem.x_scale * math.sqrt(problem.size)
            defaults["background_scale"] = {"name": "inverse-gamma", "shape": 2, "scale": norm / 2}
        if self.background_threshold is None:
            middle, reach = math.sqrt(long), math.sqrt(short) + 1
            bounds = {"low": max(middle - reach, 0), "high": middle + reach}
            defaults["background_threshold"] = {"name": "uniform", **bounds}
        return with_fields(prior, **defaults)

    def refusal(self, model: Model) -> str | None:
        if model.likelihood is None or offers(model.likelihood, GaussianNoise):
            return None
        return "it needs Gaussian noise; the changes already absorb outliers"

    def native(self) -> SumTerm:
        return (SumTerm if self.background == "static" else LowRankTerm)(
            self.rank_limit, self._shown_rank
        )

    def log_density(self, x: Array) -> float:
        raise InputError("the density depends on the background and the changes, not on their sum")

    def draw(self, shape: Shape, rng: np.random.Generator) -> Array:
        sides = _sides(shape)
        x = _prior_draws.changes(self, sides, rng)
        if self.background == "static":
            x += rng.normal(0, self.background_scale, sides[1])
        else:
            rows, values, columns, _ = _prior_draws.low_rank(
                self, sides, self.most_components(shape), rng
            )
            x += (rows.T * values) @ columns
        return x.reshape(shape)

    def draw_state(self, chain: Chain) -> None:
        _prior_draws.fill(Blocks(chain))

    def start(self, chain: Chain, x_is_given: bool) -> None:
        _start.start(chain, x_is_given)

    def gibbs_refusal(self, model: Model) -> str | None:
        return None

    def gibbs_moves(self, chain: Chain) -> list[Move]:
        if chain.model.y is None:
            return _gibbs.prior_moves(chain)
        return _gibbs.moves(chain, static=self.background == "static")
