from priorkit_ext.l1ball.columns import Columns
from priorkit_ext.memory import Owner
from priorkit_ext.types import Array

class Neighbours(Owner):
    def __init__(self, columns: Columns, squares: Array) -> None: ...
