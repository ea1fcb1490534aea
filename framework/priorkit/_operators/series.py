"""Trends, broken lines and seasons, at even or uneven times."""

import math
from typing import Any, Self

import attrs
import numpy as np

from priorkit._foundations.errors import InputError, warn
from priorkit._foundations.limits import check_fits
from priorkit._foundations.settings import flag, integer, number
from priorkit._foundations.types import Array, Shape
from priorkit._operators.base import NativeOperator, Operator
from priorkit._operators.context import Context, as_times, usual_step
from priorkit._operators.matrices import DenseOperator
from priorkit._operators.running_sums import RunningSums
from priorkit_ext.engine.native import LinearMap, RampsMap

_MOST_HARMONICS = 26
_UNEVEN = {"times": [0.0, 1.0, 1.5, 4.0, 5.0, 7.5, 8.0]}


@attrs.frozen(eq=False, kw_only=True)
class _AtTimes:
    times: Array | None = attrs.field(
        default=None,
        converter=as_times,
        metadata={
            "doc": "The time of each datum. By default the labels of y, or else 0, 1, 2, and so "
            "on. Dates are counted in their usual spacing."
        },
    )

    def in_context(self, context: Context) -> Self:
        return self if self.times is not None else attrs.evolve(self, times=context.times())

    def _times(self, data_shape: Shape | None) -> Array:
        if data_shape is None:
            if self.times is None:
                raise InputError("nothing says how long the series is: give `times`")
            return self.times
        if sum(length > 1 for length in data_shape) > 1:
            raise InputError(f"it needs one series, not y of shape {data_shape}")
        count = math.prod(data_shape)
        if self.times is not None and self.times.size != count:
            raise InputError(f"there are {self.times.size} times for a series of {count} values")
        return np.arange(count, dtype=float) if self.times is None else self.times


def _check_columns(count: int, shape: Shape | None) -> None:
    if shape not in (None, (count,)):
        raise InputError(f"x has shape {shape}, but the operator has {count} columns")


def _plain(columns: Array) -> Operator:
    return DenseOperator(columns, columns.shape[1:], columns.shape[:1])


def _stored(columns: Array, names: list[str], data_shape: Shape | None) -> Operator:
    operator = DenseOperator(columns, (len(names),), data_shape or (len(columns),))
    operator.column_names = tuple(names)
    return operator


@attrs.frozen(eq=False, kw_only=True)
class Polynomial(_AtTimes):
    """A polynomial trend in time.

    x holds the coefficients of the Legendre polynomials on the range of the times, so that of
    degree 1 is half the rise from the first time to the last.
    """

    degree: int = integer(1, least=0, most=50, doc="The highest power.")
    constant: bool | None = flag(
        None, doc="Whether it has a term of degree 0. By default, unless there is an intercept."
    )

    @staticmethod
    def check_cases() -> list[dict[str, Any]]:
        return [{"operator": {"degree": 2, **_UNEVEN}, "shape": (3,)}]

    def in_context(self, context: Context) -> Self:
        constant = not context.intercept if self.constant is None else self.constant
        return attrs.evolve(_AtTimes.in_context(self, context), constant=constant)

    def _columns(self, times: Array, span: Array) -> Array:
        scaled = 2 * (times - span.min()) / (np.ptp(span) or 1) - 1
        return np.polynomial.legendre.legvander(scaled, self.degree)[
            :, int(self.constant is False) :
        ]

    def continued(self, past: Array, later: Array) -> Operator:
        return _plain(self._columns(np.append(past, later), past))

    def build(self, data_shape: Shape | None, shape: Shape | None) -> Operator:
        times, lowest = self._times(data_shape), int(self.constant is False)
        if self.degree < lowest:
            raise InputError("a polynomial of degree 0 is the intercept itself: leave one out")
        _check_columns(self.degree + 1 - lowest, shape)
        columns = self._columns(times, times)
        return _stored(columns, [f"degree {k}" for k in range(lowest, self.degree + 1)], data_shape)


class _RampsOperator(NativeOperator):
    def __init__(self, times: Array, data_shape: Shape) -> None:
        super().__init__((len(times) - 1,), data_shape)
        self._times = times

    def native(self) -> LinearMap:
        return RampsMap(self._times)

    def running_sums(self) -> RunningSums:
        times, ones = self._times - self._times[-1], np.ones(self.rows)
        return RunningSums.of(self, np.array([times, ones]), np.array([ones, -times])[:, :-1])

    @property
    def column_cost(self) -> float:
        return 2 * self.rows


@attrs.frozen(eq=False, kw_only=True)
class Ramps(_AtTimes):
    """A broken line that starts at 0: x[j] is the change of its slope at the time of y[j].

    x has one entry fewer than y, and x[0] is the first slope. The matrix is never stored.
    """

    @staticmethod
    def check_cases() -> list[dict[str, Any]]:
        return [{"shape": (5,)}, {"operator": _UNEVEN, "shape": (6,)}]

    def continued(self, past: Array, later: Array) -> Operator:
        return _RampsOperator(np.append(past, later), (past.size + later.size,))

    def build(self, data_shape: Shape | None, shape: Shape | None) -> Operator:
        if data_shape is None and self.times is None and shape is not None:
            data_shape = (math.prod(shape) + 1,)
        times = self._times(data_shape)
        if times.size < 2 or np.any(np.diff(times) < 0):
            raise InputError("ramps need two or more times, in rising order: sort the data")
        _check_columns(times.size - 1, shape)
        return _RampsOperator(times, data_shape or times.shape)


@attrs.frozen(eq=False, kw_only=True)
class Seasonal(_AtTimes):
    """A pattern that repeats, and averages 0 over a period.

    x holds the amplitudes of a cosine and a sine for each harmonic. With all harmonics, that is
    the same as an effect for each step of the period.
    """

    period: float = number(above=0, doc="In the units of the times; it need not be whole.")
    harmonics: int | None = integer(
        None,
        doc=f"By default all that the spacing of the data resolves, up to {_MOST_HARMONICS}.",
    )

    @staticmethod
    def check_cases() -> list[dict[str, Any]]:
        return [{"operator": {"period": 3.3, **_UNEVEN}, "shape": (2,)}]

    def in_context(self, context: Context) -> Self:
        placed = _AtTimes.in_context(self, context)
        by_labels = self.times is None and context.has_numbers
        step = _step(placed.times) if by_labels and placed.times is not None else 1
        if self.period > 1.5 and math.isclose(self.period * step, 1, rel_tol=0.03):
            warn(
                f"period is in the units of the labels of y, so {self.period:g} spans about "
                f"{self.period**2:.0f} data. For one unit write period = 1; if it is meant, "
                "give `times`."
            )
        return placed

    def continued(self, past: Array, later: Array) -> Operator:
        return _plain(self._columns(np.append(past, later), past)[0])

    def build(self, data_shape: Shape | None, shape: Shape | None) -> Operator:
        times = self._times(data_shape)
        columns, names = self._columns(times, times)
        _check_columns(len(names), shape)
        return _stored(columns, names, data_shape)

    def _columns(self, times: Array, span: Array) -> tuple[Array, list[str]]:
        # Labels such as 1990.083 are rounded, so the steps in a period are seldom quite whole.
        steps = self.period / _step(span)
        steps = round(steps) if abs(steps - round(steps)) < 0.02 else steps
        if steps < 2 or (self.harmonics or 1) > steps / 2:
            raise InputError(
                f"a period of {self.period:g} spans {steps:.3g} steps of the data, too few for "
                f"{self.harmonics or 1} harmonic(s): each needs two"
            )
        count = self.harmonics or min(int(steps / 2), _MOST_HARMONICS)
        check_fits(16 * count * times.size, "the seasonal columns", "ask for fewer harmonics")
        angles = np.outer(2 * np.pi * (times - span.min()) / self.period, np.arange(1, count + 1))
        columns = np.stack([np.cos(angles), np.sin(angles)], axis=2).reshape(times.size, -1)
        names = [f"{wave} {k}" for k in range(1, count + 1) for wave in ("cos", "sin")]
        if 2 * count == steps:  # the last sine vanishes at every step
            columns, names = columns[:, :-1], names[:-1]
        return columns, names


def _step(times: Array) -> float:
    """Return the usual spacing, averaged so that rounded times give it accurately."""
    gaps, usual = np.diff(np.unique(times)), usual_step(times)
    return float(gaps[np.abs(gaps / usual - 1) < 0.2].mean()) if gaps.size else 1
