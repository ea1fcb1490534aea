from priorkit_ext.terms import PriorTerm

FLOOR: float

class Scales(PriorTerm):
    def __init__(self, hierarchy: object) -> None: ...
