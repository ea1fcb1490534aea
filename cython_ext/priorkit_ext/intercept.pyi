from priorkit_ext.posterior import Posterior
from priorkit_ext.slice import SliceMove

class InterceptMove(SliceMove):
    def __init__(self, posterior: Posterior, typical: float) -> None: ...
