from numpy.random import Generator

from priorkit_ext.l1ball.latent.base import Base
from priorkit_ext.latent import LatentTerm
from priorkit_ext.move import Move
from priorkit_ext.parameter import Parameter
from priorkit_ext.posterior import Posterior
from priorkit_ext.types import Array, Shape

class ProjectedTerm(LatentTerm):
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
