from priorkit_ext.l1ball.columns import Columns
from priorkit_ext.move import Move
from priorkit_ext.types import Array

class JointRedraw(Move):
    def __init__(self, columns: Columns, squares: Array, capacity: int) -> None: ...
