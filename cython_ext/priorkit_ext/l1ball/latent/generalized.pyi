from collections.abc import Callable
from typing import Any

from priorkit_ext.l1ball.latent.ball import ProjectedTerm
from priorkit_ext.l1ball.latent.base import Base
from priorkit_ext.types import Shape

class GeneralizedTerm(ProjectedTerm):
    graph: bool
    independent_rows: bool
    def __init__(self, base: Base, lay_out: Callable[[Shape], Any]) -> None: ...
