from numpy.random import Generator

from priorkit_ext.memory import Owner
from priorkit_ext.types import Array, Shape

class State(Owner):
    arrays: dict[str, Array]
    recorded: list[str]
    statistics: dict[str, str]
    counters: list[Array]
    generator: Generator
    size: int
    iteration: int
    warmup: int
    def __init__(self, shape: Shape, generator: Generator, warmup: int) -> None: ...
    def block_array(self, name: str, shape: Shape = ..., recorded: bool = ...) -> Array: ...
    def memory_array(self, name: str, shape: Shape = ...) -> Array: ...
    def statistic_array(self, name: str, counter: bool = ...) -> Array: ...
    def touch(self) -> None: ...
