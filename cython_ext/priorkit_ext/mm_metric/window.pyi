from priorkit_ext.memory import Owner

class Window(Owner):
    def __init__(self, capacity: int) -> None: ...
