from priorkit_ext.l1ball.latent.ball import ProjectedTerm
from priorkit_ext.move import Move
from priorkit_ext.posterior import Posterior

class Ellipse(Move):
    def __init__(self, posterior: Posterior, term: ProjectedTerm) -> None: ...
