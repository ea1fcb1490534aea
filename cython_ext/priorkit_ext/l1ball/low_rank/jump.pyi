from priorkit_ext.l1ball.low_rank.factors import Factors
from priorkit_ext.move import Move

class RankJump(Move):
    def __init__(self, factors: Factors) -> None: ...
