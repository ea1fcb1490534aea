"""The democratic plugin: anti-sparse coding (Elvira, Chainais and Dobigeon 2017)."""

from collections.abc import Callable
from pathlib import Path

from priorkit import hookimpl
from priorkit.contracts import Capability
from priorkit_democratic import _demo
from priorkit_democratic._distribution import democratic, double_gamma
from priorkit_democratic._measures import papr, snr_db
from priorkit_democratic._ofdm_demo import ofdm
from priorkit_democratic._prior import Democratic, MaxNorm
from priorkit_democratic._reflective_hmc import ReflectiveHmc

__all__ = ["Democratic", "MaxNorm", "ReflectiveHmc", "democratic", "double_gamma", "papr", "snr_db"]


@hookimpl
def priorkit_priors() -> dict[str, type]:
    return {"democratic": Democratic}


@hookimpl
def priorkit_proposals() -> dict[str, type]:
    return {"reflective-hmc": ReflectiveHmc}


@hookimpl
def priorkit_demos() -> dict[str, Callable[[Path], str]]:
    return {"antisparse": _demo.antisparse, "ofdm": ofdm}


@hookimpl
def priorkit_capabilities() -> list[Capability]:
    return [Capability(MaxNorm)]
