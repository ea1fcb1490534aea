import enum

class Base(enum.IntEnum):
    LAPLACE = 0
    GAUSSIAN = 1
    LOCAL_SCALES = 2

def length_quantile(base: Base, width: int, probability: float) -> float: ...
