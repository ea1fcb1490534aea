"""The picture of a background with its changes."""

from typing import TYPE_CHECKING

import numpy as np

from priorkit import Result
from priorkit.plugin import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure, SubFigure

_FRAMES = 3
_TRACES = ("change_count", "prior.change_scale", "likelihood.noise_variance", "likelihood.noise_sd")


def _busiest(changes: Array) -> list[int]:
    """Return the frame with the most change in each stretch of the video."""
    energies = np.array([np.vdot(frame, frame) for frame in changes])
    stretches = np.array_split(np.arange(len(changes)), min(_FRAMES, len(changes)))
    return [int(stretch[energies[stretch].argmax()]) for stretch in stretches]


def _views(result: Result) -> tuple[list[str], dict[str, Array]]:
    """Return the names of the rows, and each part as a stack of images."""
    estimates = result.estimates
    parts = {} if result.y is None else {"y": result.y.reshape(result.shape)}
    parts |= {name: estimates[name] for name in ("background", "changes", "changes.variance")}
    if len(result.shape) == 2:
        names, parts = [""], {name: part[None] for name, part in parts.items()}
    else:
        frames = _busiest(estimates["changes"])
        names = [f"frame {frame}" for frame in frames]
        parts = {name: part[frames] for name, part in parts.items()}
    parts["sd of changes"] = np.sqrt(parts.pop("changes.variance"))
    # Channels, or the slices of a volume, lie side by side.
    return names, {
        name: np.moveaxis(part, 2, -1).reshape(*part.shape[:2], -1) for name, part in parts.items()
    }


def plot_low_rank(result: Result, figure: "Figure") -> bool:
    if not {"background", "changes", "changes.variance"} <= result.estimates.keys():
        return False
    names, parts = _views(result)
    is_video = len(result.shape) > 2
    figure.set_size_inches(11, 2.4 * len(names) + 3.2)
    heights = [2.4 * len(names) + 0.8, 2]
    top, bottom = figure.subfigures(2, 1, squeeze=False, height_ratios=heights).flat
    grid = top.subplots(len(names), len(parts), squeeze=False, sharex=True, sharey=True)
    low, high = np.quantile(parts.get("y", parts["background"]), [0.001, 0.999])
    reach = float(np.abs(parts["changes"]).max()) or 1
    styles = {
        "changes": {"cmap": "RdBu_r", "vmin": -reach, "vmax": reach},
        "sd of changes": {"cmap": "magma", "vmin": 0, "vmax": parts["sd of changes"].max() or 1},
    }
    for column, (title, images) in zip(grid.T, parts.items(), strict=True):
        style = styles.get(title, {"cmap": "gray", "vmin": low, "vmax": high})
        for axes, image in zip(column, images, strict=True):
            shown = axes.imshow(image, aspect="equal" if is_video else "auto", **style)
            if is_video:
                axes.set(xticks=[], yticks=[])
            else:
                axes.locator_params(integer=True)
        column[0].set_title(title)
        top.colorbar(shown, ax=column, location="bottom", shrink=0.8, pad=0.02)
    for axes, name in zip(grid[:, 0], names, strict=True):
        axes.set_ylabel(name)
    _chains(result, bottom)
    return True


def _chains(result: Result, figure: "SubFigure") -> None:
    traces = [name for name in _TRACES if name in result.draws]
    first, *others = figure.subplots(1, 1 + len(traces))
    ranks = result.draws["rank"].ravel().astype(int)
    probabilities = np.bincount(ranks, minlength=ranks.max() + 2) / ranks.size
    first.bar(np.arange(len(probabilities)), probabilities)
    first.set(title="Rank", ylabel="probability")
    first.locator_params(axis="x", integer=True)
    for axes, name in zip(others, traces, strict=True):
        axes.plot(result.draws[name].T, linewidth=0.4, alpha=0.8)
        axes.set(title=name, xlabel="draw")
