from priorkit_ext.memory import Owner
from priorkit_ext.types import Array

class Billiard(Owner):
    def __init__(self, directions: Array) -> None: ...
