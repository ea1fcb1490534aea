from priorkit_ext.move import Move
from priorkit_ext.posterior import Posterior

class HiddenSpectrum(Move):
    def __init__(self, posterior: Posterior) -> None: ...
