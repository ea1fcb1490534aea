"""Stacks the results of many signals against one operator."""

from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from priorkit._foundations.types import Array, Shape
from priorkit._result import Result
from priorkit._results.parts import join, shared_by
from priorkit._results.record import POINTWISE, Verdict

_MOST_PROBLEMS_LISTED = 5


def _stacked(arrays: Sequence[Array], shape: Shape, axis: int, leading: int = 0) -> Array:
    """Stack arrays that end in `shape` at `axis` of it, and others after their leading axes."""
    shapes = {array.shape for array in arrays}
    if len(shapes) > 1:  # such as solution paths, which differ in length
        largest = np.max(list(shapes), axis=0)
        arrays = [
            np.pad(
                array.astype(np.result_type(array, float)),
                [(0, gap) for gap in largest - array.shape],
                constant_values=np.nan,
            )
            for array in arrays
        ]
    if arrays[0].shape[leading:][-len(shape) :] != shape:
        return np.stack(arrays, leading)
    return np.stack(arrays, -1 if axis == -1 else min(axis - len(shape) - 1, -1))


def _by_signal(sentences: Sequence[Sequence[str]], in_all: str) -> tuple[str, ...]:
    listed = [f"Signal {index}: {one}" for index, some in enumerate(sentences) for one in some]
    if len(listed) > _MOST_PROBLEMS_LISTED:
        listed[_MOST_PROBLEMS_LISTED:] = [f"In all, {sum(map(bool, sentences))} signals {in_all}."]
    return tuple(listed)


def _verdict(verdicts: Sequence[Verdict]) -> Verdict:
    return Verdict(
        _by_signal([verdict.problems for verdict in verdicts], "are in doubt"),
        float(np.fmax.reduce([verdict.largest_rhat for verdict in verdicts])),
        float(np.fmin.reduce([verdict.smallest_ess for verdict in verdicts])),
        tuple(dict.fromkeys(note for verdict in verdicts for note in verdict.notes)),
        _by_signal([verdict.doubts for verdict in verdicts], "do not fit the model"),
    )


def stack(results: Sequence[Result], axis: int | None) -> Result:
    """Return one result whose x and y have the batch axis where the user's y has it."""
    first = results[0]
    if axis is None:
        return first
    assert first.y is not None
    if first.parts:
        parts = {name: stack([each.parts[name] for each in results], axis) for name in first.parts}
        return join(stack([shared_by(each) for each in results], axis), parts)

    def group(name: str, leading: int = 0) -> dict[str, Array]:
        tables: list[Mapping[str, Array]] = [getattr(result, name) for result in results]
        return {
            key: _stacked([table[key] for table in tables], first.shape, axis, leading)
            for key in tables[0]
            if all(key in table for table in tables)
        }

    def of_y(name: str, shape: Shape) -> Array | None:
        arrays = [getattr(result, name) for result in results]
        return None if arrays[0] is None else _stacked(arrays, shape, axis)

    def estimate(key: str) -> Array:
        assert first.y is not None
        arrays = [result.estimates[key] for result in results]
        if key.endswith(POINTWISE) or key + POINTWISE in first.estimates:
            return _stacked(arrays, first.y.shape, axis, 2)
        return _stacked(arrays, first.shape, axis)

    shared = [key for key in first.estimates if all(key in each.estimates for each in results)]
    shape = _stacked([np.empty(first.shape, bool)] * len(results), first.shape, axis).shape
    labels = None
    if first.labels is not None:
        names = [[f"{name}[{index}]" for name in first.labels] for index in range(len(results))]
        labels = tuple(np.stack(names, axis).ravel().tolist())
    # Defaults are scaled to each signal, and only those that need to run longer.
    lengths = [key for key in ("warmup", "thin") if key in first.settings]
    differing = {
        role: [result.settings[role] for result in results]
        for role in ("prior", "likelihood", *lengths)
        if any(result.settings.get(role) != first.settings.get(role) for result in results)
    }
    return attrs.evolve(
        first,
        draws=group("draws", 2),
        stats=group("stats", 2),
        estimates={key: estimate(key) for key in shared},
        columns=group("columns"),
        y=of_y("y", first.y.shape),
        fit=of_y("fit", first.y.shape),
        labels=labels,
        verdict=_verdict([result.verdict for result in results]),
        settings={
            **first.settings,
            **{key: max(result.settings[key] for result in results) for key in lengths},
            "shape": list(shape),
            "batch_axis": axis,
            "by_signal": differing,
        },
        seconds=results[-1].seconds,
    )
