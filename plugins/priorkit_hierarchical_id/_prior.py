"""The hierarchical-ID prior."""

import numbers
from collections.abc import Mapping
from typing import Any, ClassVar

import attrs
import numpy as np

from priorkit import InputError
from priorkit.plugin import Array, Chain, Model, Problem, number
from priorkit_ext.hierarchical_id.native import FLOOR, Scales
from priorkit_ext.move import Move
from priorkit_hierarchical_id import _gibbs, _start
from priorkit_hierarchical_id._hierarchy import Hierarchy, lay_out
from priorkit_hierarchical_id._tree import Indices, parents_and_levels, read_tree

UNIT_MASS = "unit-mass"


def _concentration(given: Any) -> float | str:
    if isinstance(given, str) and given == UNIT_MASS:
        return given
    is_number = isinstance(given, numbers.Real) and not isinstance(given, bool)
    if is_number and 1e-6 <= given <= 1e6:
        return float(given)
    raise InputError(
        f'concentration must be a number from 1e-6 to 1e6, or "{UNIT_MASS}", not {given!r}'
    )


@attrs.frozen(eq=False)
class HierarchicalId:
    """Shrinkage that runs down a tree: a small coefficient tends to have small children.

    After Yuan, Rao, Han and Carin (2014). Given its mass g, a coefficient is Laplace with scale
    s sqrt(g), where s belongs to its level. With concentration k, g is Gamma(k g_parent, rate k),
    or Gamma(k, k) for a root and in the flat model. A basis's scaling coefficients are N(0, s^2).
    A level's shrinkage, noise variance / s^2, has a gamma prior. Beside other parts, 1% of the
    size of y stands there for the sd of noise that has inferred parameters.

    A mass below 1e-40 counts as 0, and the statistic `floor_fraction` is the share of such masses.
    """

    tree: bool | Indices | None = attrs.field(
        default=None,
        converter=read_tree,
        metadata={
            "doc": "True for the basis's tree, false for the flat model, or each entry's parent "
            "(-1 for a root). By default the basis's tree, and flat without a basis."
        },
    )
    concentration: float | str = attrs.field(
        default=2.0,
        converter=_concentration,
        metadata={
            "doc": 'Smaller is sparser. "unit-mass" is the authors\' model, in which the masses '
            "of a level sum to 1; it is too sparse for photographs."
        },
    )
    shrinkage_shape: float = number(0.1, above=1e-15, doc="The shape of the shrinkage's prior.")
    shrinkage_rate: float | None = number(
        None, above=0, doc="Its rate. By default 0.001 over the mean squared column norm of H."
    )
    _hierarchy: Hierarchy | None = attrs.field(default=None, repr=False)

    lacks: ClassVar = ("continuous",)
    hidden_blocks: ClassVar[bool] = True
    follows_data: ClassVar[bool] = True
    keeps_positive: ClassVar[bool] = True

    @property
    def hierarchy(self) -> Hierarchy:
        if self._hierarchy is None:
            raise InputError("hierarchical-id has no scales until it is part of a model")
        return self._hierarchy

    def prepare(self, problem: Problem) -> "HierarchicalId":
        parents, levels = parents_and_levels(self.tree, problem)
        tree = hasattr(problem.basis, "parents") if self.tree is None else self.tree
        rate = self.shrinkage_rate
        if rate is None:
            rate = 1e-3 / ((problem.y is not None and problem.operator.mean_column_square()) or 1)
        concentration = None if isinstance(self.concentration, str) else self.concentration
        shrinkage = (self.shrinkage_shape, rate)
        is_tree = tree is not False
        hierarchy = lay_out(parents, levels, concentration, is_tree, shrinkage, problem.positive)
        return attrs.evolve(self, tree=tree, shrinkage_rate=rate, hierarchy=hierarchy)

    def native(self) -> Scales:
        return Scales(self.hierarchy)

    def log_density(self, x: Array) -> float:
        raise InputError("hierarchical-id has a density only given the scales that a chain holds")

    def start(self, chain: Chain, x_is_given: bool) -> None:
        _start.start(chain, self.hierarchy, x_is_given)

    def draw_state(self, chain: Chain) -> None:
        _gibbs.draw_state(chain, self.hierarchy)

    def gibbs_refusal(self, model: Model) -> str | None:
        if model.has_conditionally_gaussian_noise:
            return None
        return "it needs Gaussian noise or a Gaussian scale mixture, such as spiky or student-t"

    def gibbs_moves(self, chain: Chain) -> list[Move]:
        return _gibbs.moves(chain, self.hierarchy)

    def remark(self, draws: Mapping[str, Array], stats: Mapping[str, Array]) -> str | None:
        floored = stats.get("floor_fraction", np.zeros(0))
        if not floored.any():
            return None
        return (
            f"The floor of {FLOOR:g} was reached: on average {100 * floored.mean():.3g}% of the "
            "prior's masses lay below it, and their coefficients counted as 0."
        )

    @staticmethod
    def check_cases() -> list[dict[str, Any]]:
        moderate = {"shrinkage_shape": 3.0, "shrinkage_rate": 6.0}
        haar = {"shape": 8, "basis": {"name": "wavelet", "wavelet": "haar", "levels": 2}}
        transform = {"name": "subsampled-dct", "rows": [0, 2, 3]}
        hidden = {"matrix_free": True, "proposal": "gibbs"}
        forest = [-1, -1, 0, 0, 1, 2, 3, 3, 4]
        rooted = {**moderate, "tree": forest}
        return [
            {"prior": {**moderate, "concentration": UNIT_MASS}, "infer": False},
            {"prior": {**moderate, "concentration": 0.7}, "rows": 5, **haar},
            {"prior": {**moderate, "concentration": UNIT_MASS, "tree": forest}, "shape": 9},
            {"prior": {**moderate, "concentration": 0.3}, "operator": "identity", **haar},
            {"prior": moderate, "operator": transform, "shape": 6, **hidden},
            {"prior": moderate, "rows": 10, "shape": 40, **hidden},
            {"prior": rooted, "operator": transform, "shape": 9, "positive": True, **hidden},
            {"prior": moderate, "rows": 10, "shape": 40, "positive": True, **hidden},
        ]
