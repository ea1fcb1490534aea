from collections.abc import Callable

from priorkit_ext.types import Array

def aligned(
    allocate: Callable[[int], Array], shape: int | tuple[int, ...], entries: int
) -> Array: ...
def aligned_zeros(shape: int | tuple[int, ...]) -> Array: ...

class Owner: ...
