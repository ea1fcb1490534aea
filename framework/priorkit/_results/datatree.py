"""A Record as an xarray DataTree in ArviZ's layout, and back. docs/results.md has the format."""

import json
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
import xarray as xr

from priorkit._foundations.errors import InputError
from priorkit._foundations.pairs import from_pairs, parts_last
from priorkit._foundations.text import printable
from priorkit._foundations.types import Array
from priorkit._results.complex_parts import PARTS
from priorkit._results.parts import parts_of
from priorkit._results.record import POINTWISE, Record, Verdict

#: Format 2 adds parts and complex arrays. Other results are still written as format 1.
FORMAT_VERSION = 2
# ArviZ looks for replicates of y, and their pointwise part, in these groups.
_PREDICTIVE = ("posterior_predictive", "log_likelihood")
# NetCDF and ArviZ know only real numbers, so complex ones get a last dimension of this name.
_COMPLEX = "complex"


def _dataset(
    arrays: Mapping[str, Array],
    stem: str,
    shape: tuple[int, ...],
    labels: tuple[object, ...] | None,
    sampled: bool,
) -> xr.Dataset:
    """Name the axes: those that end in `shape` share the dimensions of `stem`."""
    variables: dict[str, Any] = {}
    coordinates: dict[str, Any] = {}
    for name, array in arrays.items():
        own = array.shape[2:] if sampled else array.shape
        shared = len(shape) if own[-len(shape) :] == shape else 0
        dimensions = [f"{name}_dim_{axis}" for axis in range(len(own) - shared)]
        dimensions += [f"{stem}_dim_{axis}" for axis in range(shared)]
        if shared and labels is not None and len(labels) == shape[0]:
            coordinates[f"{stem}_dim_0"] = [
                printable(label) if isinstance(label, str) else label for label in labels
            ]
        if sampled:
            coordinates["chain"], coordinates["draw"] = map(np.arange, array.shape[:2])
        values = array
        if array.dtype.kind == "c":
            dimensions, values = [*dimensions, _COMPLEX], parts_last(array)
            coordinates[_COMPLEX] = list(PARTS)
        variables[name] = (["chain", "draw"] * sampled + dimensions, values)
    return xr.Dataset(variables, coordinates)


def _predictive(result: Record, array: Array) -> xr.Dataset:
    """Name the axes as those of y, unless the gaps are left out."""
    assert result.y is not None
    if array.shape[2:] == result.y.shape:
        return _dataset({"y": array}, "y", result.y.shape, result.data_labels, sampled=True)
    return _dataset({"y": array}, "observed", array.shape[2:], None, sampled=True)


def to_datatree(result: Record) -> xr.DataTree:
    def of_x(arrays: Mapping[str, Array], sampled: bool = False) -> xr.Dataset:
        left, datasets = dict(arrays), []
        for name, part in parts_of(result).items():
            own = {key: left.pop(key) for key in arrays if key.startswith(f"{name}.")}
            datasets.append(_dataset(own, f"{name}.x", part.shape, part.labels, sampled))
        rest = _dataset(left, "x", result.shape, result.labels, sampled)
        return xr.merge([*datasets, rest], compat="equals", join="exact") if datasets else rest

    def of_y(name: str, array: Array | None) -> xr.Dataset:
        if array is None or result.y is None:
            return xr.Dataset()
        return _dataset({name: array}, "y", result.y.shape, result.data_labels, sampled=False)

    # ArviZ wants one number of draws in a group.
    length = result.stats["lp"].shape[1] if result.stats else 0
    thinned = {name: array for name, array in result.draws.items() if array.shape[1] != length}
    whole = {name: array for name, array in result.draws.items() if name not in thinned}
    estimates, predictive = dict(result.estimates), {}
    for key in [key for key in estimates if key + POINTWISE in estimates][:1]:
        for group, name in zip(_PREDICTIVE, (key, key + POINTWISE), strict=True):
            predictive[group] = _predictive(result, estimates.pop(name)).assign_attrs(estimate=name)
    groups = {
        **predictive,
        "posterior": of_x(whole, sampled=True),
        "posterior_thinned": of_x(thinned, sampled=True),
        "sample_stats": of_x(result.stats, sampled=True),
        "observed_data": of_y("y", result.y),
        "estimates": of_x(estimates),
        "summary": of_x(result.columns),
        "fitted": of_y("fit", result.fit),
    }
    is_complex = any(_COMPLEX in group.dims for group in groups.values())
    root = {
        "inference_library": "priorkit",
        "format_version": 2 if parts_of(result) or is_complex else 1,
        "seed": str(result.settings.get("seed", "")),
        "seconds": result.seconds,
        "level": result.level,
        "settings": json.dumps(result.settings),
        "versions": json.dumps(result.versions),
        "verdict": json.dumps(attrs.asdict(result.verdict)),
        "labels": json.dumps({"x": result.labels, "y": result.data_labels}),
    }
    filled = {name: group for name, group in groups.items() if group.data_vars}
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=root), **filled})


def from_datatree(tree: xr.DataTree) -> Record:
    root = tree.attrs
    if root.get("inference_library") != "priorkit":
        raise InputError("it is not a result of priorkit")
    if root["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"it has format {root['format_version']}, and this priorkit reads up to "
            f"{FORMAT_VERSION}: upgrade priorkit"
        )

    def arrays(group: str) -> dict[str, Array]:
        variables = tree[group].data_vars if group in tree.children else {}
        return {
            str(name): from_pairs(each.to_numpy()) if _COMPLEX in each.dims else each.to_numpy()
            for name, each in variables.items()
        }

    def frozen(text: str) -> dict[str, Any]:
        pairs = json.loads(text).items()
        return {key: tuple(value) if isinstance(value, list) else value for key, value in pairs}

    labels = frozen(root["labels"])
    predictive = [g for g in _PREDICTIVE if g in tree.children and "estimate" in tree[g].attrs]
    return Record(
        draws=arrays("posterior_thinned") | arrays("posterior"),
        stats=arrays("sample_stats"),
        estimates=arrays("estimates")
        | {tree[group].attrs["estimate"]: arrays(group)["y"] for group in predictive},
        columns=arrays("summary"),
        y=arrays("observed_data").get("y"),
        fit=arrays("fitted").get("fit"),
        level=float(root["level"]),
        seconds=float(root["seconds"]),
        settings=json.loads(root["settings"]),
        versions=json.loads(root["versions"]),
        verdict=Verdict(**frozen(root["verdict"])),
        labels=labels["x"],
        data_labels=labels["y"],
    )
