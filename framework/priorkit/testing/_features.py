"""The quantities of a state that the statistical checks watch."""

import itertools
from collections.abc import Mapping

import numpy as np

from priorkit._foundations.types import Array
from priorkit._model.model import Model

#: Blocks by name, each stacked as (replicate, ...). The data, if they vary, are the block "y".
States = dict[str, Array]

_MOST_ENTRIES = 8
_SHARES = (0.12, 0.5, 0.88)
# Draws and moves round differently, so smaller differences than this are no evidence.
_ROUNDING = 1e-7


def rows_of(states: Mapping[str, Array], rows: slice | int) -> States:
    return {name: block[rows] for name, block in states.items()}


def stack(states: list[States]) -> States:
    return {name: np.array([state[name] for state in states], float) for name in states[0]}


def features(states: Mapping[str, Array], model: Model | None = None) -> dict[str, Array]:
    """Return named quantities, one value a replicate."""
    found, scalars, sizes = {}, {}, {}
    for name, block in states.items():
        values = block.reshape(len(block), -1)
        if name == "y" or not values.size:
            continue
        if values.shape[1] == 1:
            found[name] = scalars[name] = values[:, 0]
            continue
        chosen = np.unique(np.linspace(0, values.shape[1] - 1, _MOST_ENTRIES).round().astype(int))
        found |= {f"{name}[{j}]": values[:, j] for j in chosen}
        for i, j in itertools.pairwise(chosen[:4]):
            found[f"{name}[{i}] * {name}[{j}]"] = values[:, i] * values[:, j]
        sizes[f"|{name}|"] = np.linalg.norm(values, axis=1)
        found[f"max |{name}|"] = np.abs(values).max(axis=1)
        found[f"min |{name}|"] = np.abs(values).min(axis=1)
        found[f"non-zeros of {name}"] = np.sum(np.abs(values) > 1e-10, axis=1)
    if model is not None and "y" in states and model.likelihood_traits.uses_fit:
        fit = model.operator.forward_many(states["x"])
        y = states["y"].reshape(fit.shape)
        sizes["|y - Hx|"] = np.linalg.norm(y - fit, axis=1)
        found["Hx . (y - Hx)"] = np.sum(fit * (y - fit), axis=1)
    # A parameter drawn from the wrong x keeps its margin, but not its tie to x.
    for (name, value), (size_name, size) in itertools.product(scalars.items(), sizes.items()):
        if size_name in ("|x|", "|y - Hx|"):
            found[f"{size_name} / {name}"] = size / value
            found[f"{size_name} * {name}"] = size * value
    return found | sizes


class Events:
    """Whether each feature exceeds a few quantiles of a pilot sample."""

    def __init__(self, pilot: Mapping[str, Array], model: Model | None = None) -> None:
        self._model = model
        self._levels = {}
        for name, values in features(pilot, model).items():
            levels = np.unique(np.quantile(np.nan_to_num(values), _SHARES, method="lower"))
            self._levels[name] = levels + _ROUNDING * (1e-2 + np.abs(levels))
        self.names = [
            f"{name} > {level:.3g}" for name, levels in self._levels.items() for level in levels
        ]

    def __call__(self, states: Mapping[str, Array]) -> Array:
        values = features(states, self._model)
        return np.hstack([values[name][:, None] > levels for name, levels in self._levels.items()])
