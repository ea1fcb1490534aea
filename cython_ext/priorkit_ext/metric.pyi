from priorkit_ext.memory import Owner
from priorkit_ext.state import State
from priorkit_ext.types import Array

class Metric(Owner):
    def __init__(self, state: State, factor: Array, efficiency: float) -> None: ...
