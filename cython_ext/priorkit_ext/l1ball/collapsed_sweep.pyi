from priorkit_ext.l1ball.support import Support
from priorkit_ext.memory import Owner

class CollapsedSweep(Owner):
    def __init__(self, support: Support) -> None: ...
