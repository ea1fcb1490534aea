from collections.abc import Callable
from typing import Any

from priorkit_ext.l1ball.latent.ball import ProjectedTerm
from priorkit_ext.l1ball.latent.base import Base
from priorkit_ext.move import Move
from priorkit_ext.posterior import Posterior
from priorkit_ext.types import Array, Shape

class GroupTerm(ProjectedTerm):
    def __init__(self, base: Base, label: Callable[[Shape], Any] | None = None) -> None: ...
    def call_log_density_given(self, x: Array, threshold: float) -> float: ...

class RedrawLatent(Move):
    def __init__(self, posterior: Posterior, term: GroupTerm) -> None: ...
