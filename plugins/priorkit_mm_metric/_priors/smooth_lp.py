"""The smoothed lp prior, which includes total variation."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from priorkit import InputError, parameter
from priorkit.plugin import (
    Array,
    Model,
    NativePrior,
    Problem,
    Shape,
    find_rank,
    integer,
    number,
    real_array,
    resolve_operator,
)
from priorkit_ext.mm_metric.native import SmoothLpTerm, VariationTerm
from priorkit_mm_metric._priors.analysis import (
    Analysis,
    null_space,
    number_groups,
    per_row,
    read_groups,
)
from priorkit_mm_metric._priors.group_penalty import GroupPenalty
from priorkit_mm_metric._priors.inheritance import outdated
from priorkit_mm_metric._priors.radial import draw_vectors, penalty_and_weight


def _offsets(given: object) -> Array | None:
    return None if given is None else real_array(given, "offsets")


def _grey_layout(shape: Shape) -> Shape | None:
    return (*(1, *shape)[-2:], 1) if len(shape) <= 2 else None


@attrs.frozen(eq=False)
class SmoothLp(GroupPenalty):
    """Small or sparse V x: with V the gradient, smoothed total variation for images with edges.

    -log density = sum over groups g of (|V_g x - c_g|^2 / scale^2 + smoothing^2)^(p/2), plus
    rank(V) log(scale): equation (16) of Marnissi et al. It is flat along the null space of V.
    """

    p: float = number(1.0, above=0, doc="At most 2. Smaller values give sparser V x.")
    scale: float = parameter(support="positive", units="x", doc="The typical size of V x.")
    smoothing: float = number(
        0.1, above=0, doc="The width of the rounded corner at 0, in units of scale."
    )
    analysis: Any = attrs.field(
        default=None,
        metadata={"doc": 'V: anything that `operator` takes, as "gradient". By default identity.'},
    )
    groups: str | Array = attrs.field(
        default="anisotropic",
        converter=read_groups,
        metadata={
            "doc": '"anisotropic" takes each row of V alone, and "isotropic" joins the directions '
            "at each pixel. Or a whole-number label for each row."
        },
    )
    offsets: Array | None = attrs.field(
        default=None,
        converter=_offsets,
        metadata={"doc": "c, one for each row of V or one for all. With analysis, fix the scale."},
    )
    rank: int | None = integer(
        None, doc="The rank of V, needed to infer scale when V is too large to decompose."
    )
    _prepared: Analysis | None = attrs.field(default=None, repr=False)

    def __attrs_post_init__(self) -> None:
        if self.p > 2:
            raise InputError(f"p must be at most 2, not {self.p:g}")
        if not 1e-30 < self.smoothing < 1e30:
            raise InputError(f"smoothing must lie between 1e-30 and 1e30, not {self.smoothing:g}")

    @property
    def lacks(self) -> tuple[str, ...]:
        if self.analysis is not None:
            return "curvature", "draw", "row_penalty", *outdated(self, "flat_directions")
        if isinstance(self.groups, str):
            return "analysis_curvature", "flat_directions", *outdated(self, "row_penalty")
        return "analysis_curvature", "flat_directions", "draw", "row_penalty"

    @property
    def piecewise_smooth(self) -> bool:
        name = self.analysis.get("name") if isinstance(self.analysis, Mapping) else self.analysis
        return isinstance(name, str) and name == "gradient"

    @staticmethod
    def check_cases() -> list[dict[str, object]]:
        frame = [[1.0, 0.5, 0], [0, 1, -1], [0.3, 0, 1], [1, 1, 1]]
        return [
            {"prior": {"p": 0.8, "smoothing": 0.5}},
            {"prior": {"analysis": frame, "groups": [0, 1, 0, 2]}},
        ]

    def grouped_analysis(self, shape: Shape) -> Analysis:
        """Return V and all that goes with it, for an x of this shape."""
        if self._prepared is not None and self._prepared.operator.input_shape == shape:
            return self._prepared
        operator = resolve_operator(self.analysis, shape)
        if self.rank is not None and self.rank > min(operator.rows, operator.columns):
            raise InputError(f"rank is {self.rank}, but V is {operator.rows} x {operator.columns}")
        return Analysis(
            operator,
            number_groups(self.groups, operator, shape),
            None if self.offsets is None else per_row(self.offsets, "offsets", operator),
            self.rank or find_rank(operator),
        )

    def prepare(self, problem: Problem) -> "SmoothLp":
        fresh = attrs.evolve(self, prepared=None)
        return attrs.evolve(self, prepared=fresh.grouped_analysis(problem.shape))

    def flat_directions(self, shape: Shape) -> Any:
        return null_space(self.grouped_analysis(shape))

    def refusal(self, model: Model) -> str | None:
        analysis = self.grouped_analysis(model.shape)
        if "prior.scale" in model.inferred:
            if (
                analysis.offsets is not None
                and analysis.offsets.any()
                and self.analysis is not None
            ):
                return "with offsets the normaliser in scale is unknown, so scale must be a number"
            if analysis.rank is None:
                return "inferring scale needs the rank of V: give `rank`, or a number for scale"
        return GroupPenalty.refusal(self, model)

    def native(self) -> SmoothLpTerm:
        is_isotropic = isinstance(self.groups, str) and self.groups == "isotropic"
        is_plain = isinstance(self.analysis, str) and self.offsets is None
        if self.p == 1 and is_isotropic and is_plain and self.piecewise_smooth:
            return VariationTerm(self.grouped_analysis, self.smoothing**2, _grey_layout, 1, 0)
        return SmoothLpTerm(self.grouped_analysis, self.p, self.smoothing**2)

    log_density = NativePrior.log_density
    gradient = NativePrior.gradient
    curvature = NativePrior.curvature

    def row_geometry(self, shape: Shape) -> tuple[Array, Array]:
        offsets = self.grouped_analysis(shape).offsets
        return np.eye(1), np.zeros(1) if offsets is None else offsets[:, None]

    def row_penalty(self, squares: Array, rows: slice) -> tuple[Array, Array]:
        return penalty_and_weight(squares, self.scale**-2, self.smoothing**2, self.p / 2)

    def draw(self, shape: Shape, rng: np.random.Generator) -> Array:
        standard = draw_vectors(int(np.prod(shape)), 1, 1, self.smoothing**2, self.p / 2, rng)
        return np.reshape(self.row_geometry(shape)[1] + self.scale * standard, shape)
