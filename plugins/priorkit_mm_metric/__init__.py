"""Majorize-Minimize adapted Metropolis-Hastings, and the priors of its paper.

Marnissi, Chouzenoux, Benazza-Benyahia and Pesquet, "Majorize-Minimize adapted
Metropolis-Hastings algorithm".
"""

from collections.abc import Callable
from pathlib import Path

from priorkit import hookimpl
from priorkit.contracts import Capability
from priorkit_mm_metric._capabilities import (
    GammaMixture,
    IndependentRows,
    gamma_mixture_law,
    rows_law,
)
from priorkit_mm_metric._demos import examples
from priorkit_mm_metric._majorized.proposal import MajorizeMinimize
from priorkit_mm_metric._priors.gmep import Gmep
from priorkit_mm_metric._priors.smooth_lp import SmoothLp
from priorkit_mm_metric._priors.student import StudentT
from priorkit_mm_metric._priors.variation import TotalVariation
from priorkit_mm_metric._windows.proposal import WindowGibbs

__all__ = [
    "GammaMixture",
    "Gmep",
    "IndependentRows",
    "MajorizeMinimize",
    "SmoothLp",
    "StudentT",
    "TotalVariation",
    "WindowGibbs",
]


@hookimpl
def priorkit_priors() -> dict[str, type]:
    return {
        "student-t": StudentT,
        "gmep": Gmep,
        "smooth-lp": SmoothLp,
        "total-variation": TotalVariation,
    }


@hookimpl
def priorkit_proposals() -> dict[str, type]:
    return {"3mh": MajorizeMinimize, "window-gibbs": WindowGibbs}


@hookimpl
def priorkit_capabilities() -> list[Capability]:
    return [
        Capability(IndependentRows, "rows", rows_law),
        Capability(GammaMixture, "gamma-mixture", gamma_mixture_law),
    ]


@hookimpl
def priorkit_demos() -> dict[str, Callable[[Path], str]]:
    return {
        "seismic": examples.seismic,
        "multispectral": examples.multispectral,
        "deblur": examples.deblur,
    }
