from priorkit_ext.l1ball.columns import Columns
from priorkit_ext.memory import Owner

class Support(Owner):
    def __init__(self, columns: Columns, capacity: int) -> None: ...
