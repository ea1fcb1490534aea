from priorkit_ext.memory import Owner
from priorkit_ext.posterior import Posterior
from priorkit_ext.types import Array

def padded_size(size: int) -> int: ...

class Columns(Owner):
    def __init__(self, posterior: Posterior, squares: Array, data_products: Array) -> None: ...

class GramColumns(Columns):
    def __init__(
        self,
        posterior: Posterior,
        squares: Array,
        data_products: Array,
        gram: Array | None,
        slots: int,
        stored: bool,
    ) -> None: ...
