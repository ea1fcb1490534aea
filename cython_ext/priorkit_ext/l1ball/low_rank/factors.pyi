from priorkit_ext.memory import Owner
from priorkit_ext.posterior import Posterior

class Factors(Owner):
    def __init__(self, posterior: Posterior) -> None: ...
