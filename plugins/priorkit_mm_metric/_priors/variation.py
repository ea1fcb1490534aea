"""Total variation."""

import math
from typing import Any, ClassVar

import attrs
import numpy as np
from scipy import sparse

from priorkit import InputError, parameter
from priorkit.plugin import NativePrior, Problem, Shape, integer, number, resolve_operator
from priorkit_ext.mm_metric.native import VariationTerm
from priorkit_mm_metric._priors.analysis import Analysis
from priorkit_mm_metric._priors.group_penalty import GroupPenalty
from priorkit_mm_metric._priors.inheritance import outdated

_MOST_COLOURS = 4


@attrs.frozen(eq=False)
class TotalVariation(GroupPenalty):
    """Images, volumes and series that are smooth between edges (Rudin, Osher and Fatemi 1992).

    -log density = sum over pixels of sqrt(|gradient|^2 / scale^2 + smoothing^2), plus the rank of
    the gradient times log(scale). The length joins all directions and channels, so that channels
    share their edges. It is flat in the mean of each channel.
    """

    scale: float = parameter(support="positive", units="x", doc="The typical size of a gradient.")
    smoothing: float = number(
        0.1, above=1e-30, below=1e30, doc="The width of the rounded corner at 0, in units of scale."
    )
    bending: float | None = number(
        None,
        above=0,
        below=1e3,
        doc="A length in pixels. That times the Laplacian joins the gradient, which rounds "
        "staircases and damps detail that is finer.",
    )
    axes: int | None = integer(
        None,
        doc="How many leading axes of x are space; any others hold channels. By default all, but "
        f"for the last of three if it has at most {_MOST_COLOURS} entries.",
    )
    chroma: float = number(
        1.0,
        above=1e-3,
        below=1e3,
        doc="The typical gradient of a difference between channels, over that of their mean.",
    )
    _prepared: Analysis | None = attrs.field(default=None, repr=False)

    p: ClassVar[float] = 1.0
    piecewise_smooth: ClassVar[bool] = True

    @property
    def lacks(self) -> tuple[str, ...]:
        return outdated(self, "flat_directions")

    @staticmethod
    def check_cases() -> list[dict[str, object]]:
        return [{"prior": {"smoothing": 0.3}, "shape": 3, "rows": 4}]

    def _space(self, shape: Shape) -> Shape:
        if self.axes is not None and self.axes > len(shape):
            raise InputError(f"axes is {self.axes}, but x has shape {shape}")
        is_colour = len(shape) == 3 and shape[2] <= _MOST_COLOURS
        return shape[: self.axes or len(shape) - is_colour]

    def _layout(self, shape: Shape) -> Shape | None:
        space = self._space(shape)
        return (*(1, *space)[-2:], math.prod(shape[len(space) :])) if len(space) <= 2 else None

    def grouped_analysis(self, shape: Shape) -> Analysis:
        if self._prepared is not None and self._prepared.operator.input_shape == shape:
            return self._prepared
        space = self._space(shape)
        pixels, channels = math.prod(space), math.prod(shape[len(space) :])
        if pixels < 2:
            raise InputError(f"x has shape {shape}, so it has no neighbours to compare")
        if channels == 1 and self.chroma != 1:
            raise InputError(f"chroma compares channels, but x of shape {shape} has only one")
        mixing = np.eye(channels) / self.chroma + (1 - 1 / self.chroma) / channels
        differences = resolve_operator("gradient", space).matrix
        if self.bending:
            differences = sparse.vstack([differences, self.bending * differences.T @ differences])
        operator = resolve_operator(
            sparse.kron(differences, sparse.csc_array(mixing), "csc"), shape
        )
        groups = np.arange(operator.rows) // channels % pixels
        return Analysis(operator, groups, None, (pixels - 1) * channels)

    def prepare(self, problem: Problem) -> "TotalVariation":
        if problem.basis is not None:
            raise InputError("it compares neighbouring entries of x, so it cannot go with a basis")
        fresh = attrs.evolve(self, prepared=None)
        return attrs.evolve(self, prepared=fresh.grouped_analysis(problem.shape))

    def flat_directions(self, shape: Shape) -> Any:
        space = self._space(shape)
        channels = sparse.eye_array(math.prod(shape[len(space) :]))
        return sparse.kron(np.ones((1, math.prod(space))), channels, "csr")

    def native(self) -> VariationTerm:
        return VariationTerm(
            self.grouped_analysis,
            self.smoothing**2,
            self._layout,
            1 / self.chroma,
            self.bending or 0,
        )

    log_density = NativePrior.log_density
    gradient = NativePrior.gradient
