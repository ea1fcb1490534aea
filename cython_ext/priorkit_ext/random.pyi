from numpy.random import Generator

from priorkit_ext.types import Array

def normals(generator: Generator, size: int) -> Array: ...
