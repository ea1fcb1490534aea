"""Each coefficient's parent and level, from a basis or from the user's array."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from priorkit import InputError
from priorkit.plugin import Problem, real_array

Indices = NDArray[np.intp]


def read_tree(given: Any) -> bool | Indices | None:
    """Return the setting `tree` as None, a flag, or an array of parents that has no cycle."""
    if given is None or isinstance(given, bool | np.bool_):
        return None if given is None else bool(given)
    wanted = "tree must be true, false, or each entry's parent as an index, with -1 for a root"
    if isinstance(given, str):
        raise InputError(f"{wanted}, not {given!r}")
    parents = real_array(given, "tree")
    if parents.ndim == 0 or (parents % 1).any():
        raise InputError(wanted)
    if parents.min() < -1 or parents.max() >= parents.size:
        raise InputError(
            f"the parents in tree must be from -1 to {parents.size - 1}, "
            f"but range from {parents.min():g} to {parents.max():g}"
        )
    indices = parents.astype(np.intp).ravel()
    _depths(indices)
    return indices


def _depths(parents: Indices) -> Indices:
    """Return each node's number of ancestors, by doubling the steps towards the roots."""
    depths, ancestors = (parents >= 0).astype(np.intp), parents.copy()
    for _ in range(len(parents).bit_length()):
        climbing = np.flatnonzero(ancestors >= 0)
        depths[climbing] += depths[ancestors[climbing]]
        ancestors[climbing] = ancestors[ancestors[climbing]]
    if (ancestors >= 0).any():
        raise InputError(f"tree has a cycle: entry {np.argmax(ancestors >= 0)} has no root")
    return depths


def _for_all_channels(parents: Indices, channels: int) -> Indices:
    spread = parents[:, None] * channels + np.arange(channels)
    return np.where(parents[:, None] < 0, -1, spread).ravel()


def parents_and_levels(tree: bool | Indices | None, problem: Problem) -> tuple[Indices, Indices]:
    """Return both for the flattened x. Level 0 is a basis's scaling band; other roots are at 1."""
    basis: Any = problem.basis
    parents = np.full(problem.size, -1)
    if hasattr(basis, "parents"):
        channels = problem.size // len(basis.parents)
        levels = np.repeat(basis.levels, channels)
        if tree is None or tree is True:
            parents = _for_all_channels(basis.parents, channels)
    elif tree is True:
        raise InputError("tree=true needs a basis with a tree, such as wavelet, or give parents")
    else:
        channels, levels = 1, np.ones(problem.size, np.intp)
    if not isinstance(tree, np.ndarray):
        return parents, levels
    if tree.size not in (problem.size, problem.size // channels):
        raise InputError(f"tree gives {tree.size} parents, but x has {problem.size} entries")
    parents = tree if tree.size == problem.size else _for_all_channels(tree, channels)
    scaling = (levels == 0) & (parents < 0) & ~np.isin(np.arange(problem.size), parents)
    return parents, np.where(scaling, 0, 1 + _depths(parents))
