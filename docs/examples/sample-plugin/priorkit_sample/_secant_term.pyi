from priorkit_ext.terms import PriorTerm

BUILT_FOR: int

class SecantTerm(PriorTerm): ...
