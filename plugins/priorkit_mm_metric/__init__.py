"""Majorize-Minimize adapted Metropolis-Hastings, and the priors of its paper.

Marnissi, Chouzenoux, Benazza-Benyahia and Pesquet, "Majorize-Minimize adapted
Metropolis-Hastings algorithm".
"""

from collections.abc import Callable
from pathlib import Path

from priorkit import hookimpl
from priorkit_mm_metric import _demos
from priorkit_mm_metric._gmep import Gmep
from priorkit_mm_metric._proposal import MajorizeMinimize
from priorkit_mm_metric._smooth_lp import SmoothLp
from priorkit_mm_metric._student import StudentT
from priorkit_mm_metric._window_gibbs import WindowGibbs


@hookimpl
def priorkit_priors() -> dict[str, type]:
    return {"student-t": StudentT, "gmep": Gmep, "smooth-lp": SmoothLp}


@hookimpl
def priorkit_proposals() -> dict[str, type]:
    return {"3mh": MajorizeMinimize, "window-gibbs": WindowGibbs}


@hookimpl
def priorkit_demos() -> dict[str, Callable[[Path], str]]:
    return {
        "seismic": _demos.seismic,
        "multispectral": _demos.multispectral,
        "deblur": _demos.deblur,
    }
