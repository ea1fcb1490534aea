from priorkit_ext.move import Move
from priorkit_ext.posterior import Posterior

class SplitMerge(Move):
    def __init__(self, posterior: Posterior) -> None: ...
