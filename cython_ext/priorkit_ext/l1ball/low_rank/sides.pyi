from priorkit_ext.l1ball.low_rank.factors import Factors
from priorkit_ext.move import Move

class SideRedraw(Move):
    def __init__(self, factors: Factors, long: bool) -> None: ...

class ImageRedraw(Move):
    def __init__(self, factors: Factors) -> None: ...
