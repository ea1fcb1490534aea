import enum
from collections.abc import Callable, Iterable, Sequence
from typing import Any, final

from numpy.random import Generator

from priorkit_ext.joint import Joint
from priorkit_ext.latent import LatentTerm
from priorkit_ext.move import Accumulator, Move
from priorkit_ext.parameter import Parameter
from priorkit_ext.posterior import Posterior
from priorkit_ext.terms import PriorTerm
from priorkit_ext.types import Array, Indices, Shape

class Base(enum.IntEnum):
    LAPLACE = 0
    GAUSSIAN = 1
    LOCAL_SCALES = 2

def length_quantile(base: Base, width: int, probability: float) -> float: ...

class ProjectedTerm(LatentTerm):
    def divide(self, labels: Indices) -> Indices: ...
    def __init__(self, base: Base) -> None: ...
    def call_draw_latent(self, shape: Shape, generator: Generator) -> Array: ...

class Stretch(Move):
    def __init__(
        self,
        posterior: Posterior,
        term: ProjectedTerm,
        threshold: Parameter | None,
        scale: Parameter | None,
    ) -> None: ...

class GroupTerm(ProjectedTerm):
    def __init__(self, base: Base, labels_of: Callable[[Shape], Any] | None = None) -> None: ...
    def call_log_density_given(self, x: Array, threshold: float) -> float: ...

class RedrawLatent(Move):
    def __init__(self, posterior: Posterior, term: GroupTerm) -> None: ...

class GeneralizedTerm(ProjectedTerm):
    graph: bool
    independent_rows: bool
    def __init__(self, base: Base, lay_out: Callable[[Shape], Any]) -> None: ...

class NuclearTerm(ProjectedTerm): ...

class Ellipse(Move):
    def __init__(self, posterior: Posterior, term: ProjectedTerm) -> None: ...

class Flips(Move):
    def __init__(
        self, posterior: Posterior, term: GroupTerm, radius: Parameter | None, tries: int
    ) -> None: ...

class Score(Accumulator):
    def __init__(self, joint: Joint, score: Array) -> None: ...

class SlabTerm(PriorTerm):
    positive: bool
    def __init__(self, groups: GroupTerm) -> None: ...

@final
class Factor:
    def __init__(self, capacity: int) -> None: ...

@final
class Design:
    def __init__(
        self, posterior: Posterior, gram: Array | None, stand_in: Move | None = None
    ) -> None: ...

class GroupSweep(Move):
    def __init__(self, design: Design, diagonal: bool) -> None: ...

class PositiveGroupSweep(GroupSweep): ...

class Level:
    def __init__(self, parameter: Parameter, power: float, others: Level | None) -> None: ...

class GroupExchange(Move):
    def __init__(
        self,
        design: Design,
        sets: Iterable[Sequence[int]],
        capacity: int,
        budget: float,
        cross_cost: float,
        levels: Level | None,
    ) -> None: ...

class DrawGroupSlabs(Move):
    def __init__(self, posterior: Posterior, precisions: Array, log_odds: Array) -> None: ...
