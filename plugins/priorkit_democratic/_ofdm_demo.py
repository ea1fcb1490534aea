"""A worked example of complex signals: lowering the peak power of OFDM symbols."""

from pathlib import Path
from typing import Any

import numpy as np

import priorkit
from priorkit.plugin import save_plot
from priorkit_democratic._measures import papr

_CARRIERS, _RESERVED, _SYMBOLS, _FIDELITY_DB = 64, 16, 20, 60


def ofdm(picture: Path) -> str:
    """How far do reserved carriers lower the peak power of OFDM symbols?"""
    from matplotlib.figure import Figure

    rng = np.random.default_rng(0)
    carries_data = rng.permutation(_CARRIERS) >= _RESERVED
    symbols = rng.choice([1, 1j, -1, -1j], (_SYMBOLS, _CARRIERS - _RESERVED))
    transform = {"name": "fourier", "mask": carries_data}
    model: dict[str, Any] = {"prior": "democratic", "complex": True}
    solvers = [{"name": name, "target_snr_db": _FIDELITY_DB} for name in ("ridge", "fitra")]
    found = priorkit.solve(symbols, transform, estimators=solvers, batch_axis=0, **model).estimates
    signals = {"reserved carriers left empty": found["ridge"], "fitra": found["fitra"]}
    noise = {"name": "gaussian", "snr_db": 30}
    result = priorkit.sample(symbols[0], transform, likelihood=noise, seed=0, **model)

    figure = Figure(figsize=(11, 4), layout="constrained")
    along, plane = figure.subplots(1, 2, width_ratios=(2, 1))
    lines = [f"{_SYMBOLS} symbols on {_CARRIERS} carriers, {_RESERVED} of them reserved:"]
    for name, signal in signals.items():
        lines.append(f"Mean PAPR, {name}: {np.mean(10 * np.log10(papr(signal))):.1f} dB")
        along.plot(np.abs(signal[0]), ".-", linewidth=1, label=name)
        plane.plot(signal[0].real, signal[0].imag, ".")
    drawn = np.mean(10 * np.log10(papr(result.draws["x"])))
    lines.append(f"Posterior draws of the first symbol, at an SNR of 30 dB: {drawn:.1f} dB")
    along.set(xlabel="sample", ylabel="modulus", title="The first symbol in time")
    plane.set(xlabel="real", ylabel="imaginary", aspect="equal", title="Its samples")
    figure.legend(loc="outside lower center", ncols=2)
    save_plot(figure, picture)
    return "\n".join([*lines, str(result.verdict)])
