from priorkit_ext.l1ball.columns import Columns
from priorkit_ext.move import Move

class Sweep(Move):
    def __init__(self, columns: Columns) -> None: ...
