"""A worked example on the electrocardiogram that PyWavelets ships."""

from pathlib import Path

import numpy as np
from scipy import fft

import priorkit
from priorkit.plugin import Array, save_plot
from priorkit_democratic._measures import papr, snr_db

_FRAME, _CODE = 64, 96
_LEVELS_DB = (10, 20, 30, 40)
_SHOWN_DB = 30


def _codes(y: Array, matrix: Array) -> dict[str, list[Array]]:
    """Return each method's code at each level of fidelity."""
    codes: dict[str, list[Array]] = {}
    for level in _LEVELS_DB:
        model = {"prior": "democratic", "likelihood": {"name": "gaussian", "snr_db": level}}
        run = {"estimators": ["mmap", "mmse"], "chains": 2, "seed": 0, "progress": False, **model}
        exact = priorkit.sample(y, matrix, **run)  # type: ignore[arg-type]
        solvers = [{"name": name, "target_snr_db": level} for name in ("fitra", "pfa", "ridge")]
        solved = priorkit.solve(y, matrix, prior="democratic", estimators=solvers)
        found = {name: solved.estimates[name] for name in ("ridge", "fitra", "pfa")}
        found |= {f"reflective-hmc {name}": code for name, code in exact.estimates.items()}
        for name, code in found.items():
            codes.setdefault(name, []).append(code)
    return codes


def antisparse(picture: Path) -> str:
    """How flat can the code of a heartbeat be, at a given fidelity?"""
    raise NotImplementedError
