"""The proximal plugin: Langevin proposals for any prior with a proximal map."""

from priorkit import hookimpl
from priorkit_proximal._myula import Myula
from priorkit_proximal._proximal_mala import ProximalMala

__all__ = ["Myula", "ProximalMala"]


@hookimpl
def priorkit_proposals() -> dict[str, type]:
    return {"p-mala": ProximalMala, "myula": Myula}
