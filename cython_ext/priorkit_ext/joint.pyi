from collections.abc import Iterable

from priorkit_ext.memory import Owner
from priorkit_ext.parameter import Parameter
from priorkit_ext.posterior import Posterior

class Joint(Owner):
    posterior: Posterior
    def __init__(self, posterior: Posterior, parameters: Iterable[Parameter]) -> None: ...
    def call_log_density(self) -> float: ...
