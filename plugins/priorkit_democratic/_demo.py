"""A worked example on the electrocardiogram that PyWavelets ships."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

import priorkit
from priorkit.plugin import Array, resolve_operator, save_plot
from priorkit_democratic._measures import papr, snr_db

_FRAME, _CODE = 64, 96
_LEVELS_DB = (10, 20, 30, 40)
_SHOWN = _LEVELS_DB.index(30)
_STYLES = {
    "ridge": "s-",
    "reflective-hmc mmse": "^-",
    "reflective-hmc mmap": "v-",
    "gibbs mmap": "1--",
    "p-mala mmap": "2--",
    "pfa": "o-",
    "fitra": "x:",
}


def _codes(frames: Array, matrix: Array, level: float) -> dict[str, Array]:
    """Return each method's codes of all the frames, at one level of fidelity."""
    model: dict[str, Any] = {"prior": "democratic", "batch_axis": 0}
    solvers = [{"name": name, "target_snr_db": level} for name in ("ridge", "pfa", "fitra")]
    codes = priorkit.solve(frames, matrix, estimators=solvers, **model).estimates
    model |= {"likelihood": {"name": "gaussian", "snr_db": level}, "estimators": ["mmap", "mmse"]}
    model |= {"chains": 1, "warmup": 300, "draws": 500, "seed": 0, "progress": False}
    for name in ("reflective-hmc", "gibbs", "p-mala"):
        proposal = {"name": name, "moves_per_iteration": 5} if name == "p-mala" else name
        estimates = priorkit.sample(frames, matrix, proposal=proposal, **model).estimates
        codes |= {f"{name} {key}": value for key, value in estimates.items()}
    return {name: codes[name] for name in _STYLES}


def antisparse(picture: Path) -> str:
    """How flat can the code of an electrocardiogram be, at a given fidelity?"""
    import pywt
    from matplotlib.figure import Figure

    signal = pywt.data.ecg().astype(float)
    frames = signal[: 6 * _FRAME].reshape(-1, _FRAME)
    rows = np.sort(np.random.default_rng(0).choice(_CODE, _FRAME, replace=False))
    matrix = resolve_operator({"name": "subsampled-dct", "rows": rows}, (_CODE,)).dense()
    with warnings.catch_warnings():
        # Every sampler gets the same short run, which the report says is too short for two.
        warnings.simplefilter("ignore", priorkit.ConvergenceWarning)
        levels = [_codes(frames, matrix, level) for level in _LEVELS_DB]

    figure = Figure(figsize=(11, 5), layout="constrained")
    axes = figure.subplot_mosaic([["trade", "signal"], ["trade", "code"]])
    lines = [
        f"{len(frames)} frames of {_FRAME} samples, each coded by {_CODE} numbers, "
        f"aiming at {_LEVELS_DB[_SHOWN]} dB:",
        f"{'':<22}{'SNR (dB)':>9}{'PAPR':>7}",
    ]
    colours = {name: f"C{index}" for index, name in enumerate(_STYLES)}
    for name, style in _STYLES.items():
        codes = np.array([level[name] for level in levels])
        peaks, fidelity = papr(codes).mean(axis=1), snr_db(frames, codes @ matrix.T).mean(axis=1)
        axes["trade"].plot(peaks, fidelity, style, color=colours[name], label=name)
        lines.append(f"{name:<22}{fidelity[_SHOWN]:>9.1f}{peaks[_SHOWN]:>7.2f}")
    axes["trade"].set(xlabel="mean PAPR", ylabel="mean SNR (dB)", title="Fidelity against peaks")
    axes["trade"].set_xscale("log")
    ticks = [1, 2, 3, 5, 10, 20, 40]
    axes["trade"].set_xticks(ticks, list(map(str, ticks)))
    axes["trade"].minorticks_off()
    figure.legend(*axes["trade"].get_legend_handles_labels(), loc="outside lower center", ncols=7)
    shown = levels[_SHOWN]
    axes["signal"].plot(frames.ravel(), color="0.6", linewidth=3, label="ECG")
    decoded = (shown["pfa"] @ matrix.T).ravel()
    axes["signal"].plot(decoded, color=colours["pfa"], linewidth=1, label="decoded from pfa")
    axes["signal"].set(xlabel="sample", title=f"The signal, at {_LEVELS_DB[_SHOWN]} dB")
    for name in ("ridge", "reflective-hmc mmap", "pfa"):
        axes["code"].plot(-np.sort(-np.abs(shown[name][2])), color=colours[name])
    axes["code"].set(xlabel="rank", title="Sorted magnitudes of the code of the beat's frame")
    axes["signal"].legend(fontsize="small")
    save_plot(figure, picture)
    lines.append("The runs are short: at a high SNR, too short for gibbs and p-mala to converge.")
    return "\n".join(lines)
