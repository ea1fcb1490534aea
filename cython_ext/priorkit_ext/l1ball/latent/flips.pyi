from priorkit_ext.l1ball.latent.groups import GroupTerm
from priorkit_ext.move import Move
from priorkit_ext.parameter import Parameter
from priorkit_ext.posterior import Posterior

class Flips(Move):
    def __init__(
        self, posterior: Posterior, term: GroupTerm, radius: Parameter | None, tries: int
    ) -> None: ...
