"""Change points in a series with a trend, a season, correlated noise and outliers."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from priorkit import InputError, Result
from priorkit.contracts import Expansion
from priorkit.plugin import Array, flag, number, real_array, times_of
from priorkit_recipes._change_points import _noise, _series
from priorkit_recipes._change_points._listing import KEY, wander, whole_list
from priorkit_recipes._change_points._plot import plot_changes
from priorkit_recipes._choices import as_list, counted, key_of, name_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OF_STEPS = ("prior", "positive", "proposal", "estimators")
_LINKED = ("bernoulli", "binomial", "poisson", "negative-binomial")
# A typical bend adds the spread of the series within this part of its length.
_BENDS_A_SERIES = 10
_FEWEST = 5
_MOST_NAMED = 5
# Steps are found within dozens of iterations. One on a long series tries many more changes.
_LENGTHS, _LENGTHS_IF_LONG = {"warmup": 150, "draws": 350}, {"warmup": 75, "draws": 200}
_LONG, _LONG_FOR_COUNTS = 6000, 2000


def _has_link(likelihood: Any) -> bool:
    return name_of(likelihood) in _LINKED or hasattr(likelihood, "inverse_link")


def _lengths(size: int, is_linked: bool) -> dict[str, int]:
    if is_linked:
        return _LENGTHS if size <= _LONG_FOR_COUNTS else {}
    return _LENGTHS if size <= _LONG else _LENGTHS_IF_LONG


def _one_series(y: Any) -> tuple[Any, Array]:
    if np.ndim(y) == 2 and np.shape(y)[1] == 1:
        y = y.iloc[:, 0] if hasattr(y, "iloc") else np.asarray(y)[:, 0]
    values = real_array(y, "y", gaps=True)
    if values.ndim != 1 or np.count_nonzero(~np.isnan(values)) < _FEWEST:
        raise InputError(
            f"it needs one series of at least {_FEWEST} values, not shape {values.shape}"
        )
    return y, values


def _on_a_grid(values: Array, times: Array, step: float) -> Array | None:
    """Fill the gaps by lines, unless the times are too uneven for a periodogram."""
    places = (times - times[0]) / step
    if places[-1] > 2 * len(places):
        return None
    return np.asarray(np.interp(np.arange(round(places[-1]) + 1), places, values))


@attrs.frozen
class ChangePointsRecipe:
    """Finds where the level of a series changes, beside a trend, a season and correlated noise.

    The model is sparse steps, a straight line and ar1 noise, or negative-binomial for small counts.
    Runs of one or two outliers are left out. The answer is estimates["change-points"].
    """

    period: float | None = number(
        None,
        above=0,
        doc="That of a season, in the units of the labels of y; dates count in their usual step. "
        "By default a season is added if one stands out.",
    )
    bends: bool = flag(False, doc="Whether to look for changes of slope too.")

    def _period(self, values: Array, times: Array, step: float) -> float | None:
        if self.period is not None:
            return self.period
        even = _on_a_grid(values, times, step)
        steps = None if even is None else _series.plain_period(even)
        return None if steps is None else steps * step

    def expand(self, given: Mapping[str, Any]) -> Expansion:
        if unfit := sorted(given.keys() & {"operator", "batch_axis", "basis"}):
            raise InputError(f"it takes no {unfit[0]}; covariates go in `parts`")
        _check_listing(given.get("parts"))
        y, whole = _one_series(given["y"])
        times = times_of(y)
        if np.any(np.diff(times) <= 0):
            raise InputError("it needs the labels of y to rise, and none twice: sort the data")
        seen, step = np.flatnonzero(~np.isnan(whole)), float(np.median(np.diff(times)))
        values, times = whole[seen], times[seen]
        keywords: dict[str, Any] = {"y": y, "intercept": True, "missing": "unobserved"}
        notes, settings = [], dict[str, Any]()

        if np.ptp(values) == 0:
            raise InputError("y is constant, so it has no change")
        is_linked = (
            _has_link(given["likelihood"]) if "likelihood" in given else _series.are_counts(values)
        )
        level = values if is_linked else values - _by_datum(given, "offset", 0, whole)[seen]
        period = self._period(level, times, step)
        plain = _series.without_season(level, times, period, step) if period else level
        if period and self.period is None:
            notes.append(f"A season of period {period:.4g} stands out, and is a part.")
        if "likelihood" not in given and is_linked:
            keywords["likelihood"] = "bernoulli" if values.max() == 1 else "negative-binomial"
            notes.append(
                f"The likelihood is {keywords['likelihood']}, because y holds small counts."
            )
        elif "likelihood" not in given:
            roots = np.sqrt(_by_datum(given, "weights", 1, whole)[seen])
            least = _series.rounding_error(values) * float(np.median(roots))
            is_far = _noise.outliers(plain, roots, least)
            if is_far.any() and given.get("missing", "unobserved") == "unobserved":
                far, plain, roots = seen[is_far], plain[~is_far], roots[~is_far]
                keywords["y"], times = _without(y, whole, far), times[~is_far]
                settings["outliers"] = {"positions": far.tolist(), "values": whole[far].tolist()}
                notes.append(_note_on_outliers(y, far))
            keywords["likelihood"] = {"name": "ar1", "floor": _noise.floor(plain, roots, least)}
        # A change worth listing is on the scale of the series. Left to be inferred, the scale
        # shrinks until steps stand in for heavy tails of the noise.
        scale = 1.0 if is_linked else _series.spread_about_line(plain, times)
        keywords["parts"] = self._parts(given, scale, times, period)
        return Expansion(
            keywords=keywords,
            taken=("y", *_OF_STEPS),
            notes=notes,
            settings=settings,
            lengths=_lengths(len(values), is_linked),
        )

    def _parts(
        self, given: Mapping[str, Any], scale: float, times: Array, period: float | None
    ) -> dict[str, dict[str, Any]]:
        estimators = as_list(given.get("estimators", ["mmse", "sd", "interval", "inclusion"]))
        estimators += [] if KEY in map(key_of, estimators) else [KEY]
        steps = {
            "prior": {"name": "l1-ball", "scale": scale},
            **{key: given[key] for key in _OF_STEPS if key in given},
        }
        parts = {"steps": {**steps, "operator": "cumulative-sum", "estimators": estimators}}
        if self.bends:
            own = [each for each in estimators if name_of(each) != "predictive"]
            slopes = {"name": "l1-ball", "scale": _BENDS_A_SERIES * scale / float(np.ptp(times))}
            parts["bends"] = {"operator": "ramps", "prior": slopes, "estimators": own}
        parts["trend"] = {"operator": "polynomial", "prior": "flat"}
        if period:
            season = {"name": "seasonal", "period": period}
            parts["season"] = {"operator": season, "prior": "gaussian"}
        return parts

    def finish(self, result: Result) -> Result:
        """List the changes of the whole, and give y its outliers back."""
        assert result.y is not None
        is_serial = name_of(result.settings["likelihood"]) == "ar1"
        drift = wander(result.y - result.fit[0]) if is_serial and result.fit is not None else 0
        listed = whole_list(result.estimates, self.bends, drift)
        y, outliers = result.y.copy(), result.settings.get("outliers", {})
        y[outliers.get("positions", [])] = outliers.get("values", [])
        return attrs.evolve(result, estimates=listed | result.estimates, y=y)

    def plot(self, result: Result, figure: "Figure") -> bool:
        return plot_changes(result, figure)

    @staticmethod
    def check_cases() -> list[dict[str, Any]]:
        y = np.random.default_rng(0).standard_normal(40) + 4 * (np.arange(40) > 15)
        return [{"y": y}, {"y": y, "recipe": {"period": 4, "bends": True}}]


def _check_listing(parts: Any) -> None:
    """Without its estimator, a part would seem to have no changes."""
    for name in ("steps", "bends") if isinstance(parts, Mapping) else ():
        own = part.get("estimators") if isinstance(part := parts.get(name), Mapping) else None
        if own is not None and KEY not in map(key_of, as_list(own)):
            raise InputError(f"the estimators of part {name!r} must include {KEY!r}")


def _by_datum(given: Mapping[str, Any], key: str, neutral: float, y: Array) -> Array:
    values = real_array(given.get(key, neutral), key, gaps=True)
    if values.shape not in ((), y.shape):
        raise InputError(f"{key} has shape {values.shape}, but y has shape {y.shape}")
    # `sample` refuses the others, with their place.
    is_usable = np.isfinite(values) & (values > 0 if neutral else True)
    return np.broadcast_to(np.where(is_usable, values, neutral), y.shape)


def _note_on_outliers(y: Any, far: Any) -> str:
    names = [str(y.index[k] if hasattr(y, "iloc") else k) for k in far[:_MOST_NAMED]]
    listed = ", ".join(name.removesuffix(" 00:00:00") for name in names)
    more = ", ..." if len(far) > _MOST_NAMED else ""
    return f"It leaves out {counted(len(far), 'outlier')}, at {listed}{more}."


def _without(y: Any, values: Array, places: Any) -> Any:
    values = values.copy()
    values[places] = np.nan
    return type(y)(values, y.index) if hasattr(y, "iloc") else values
