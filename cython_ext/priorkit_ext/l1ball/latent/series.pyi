from priorkit_ext.move import Move
from priorkit_ext.posterior import Posterior
from priorkit_ext.types import Array

class Slides(Move):
    def __init__(
        self, posterior: Posterior, centres: Array | None, latent: Array | None
    ) -> None: ...

class Pulses(Move):
    def __init__(
        self, posterior: Posterior, centres: Array | None, chances: Array, spread: float
    ) -> None: ...
