"""Variable selection on a table."""

import difflib
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import attrs
import numpy as np
from numpy.typing import NDArray

from priorkit import InputError, Result
from priorkit.contracts import Expansion
from priorkit.plugin import Array, Design, real_array, warn
from priorkit_recipes._choices import as_list, counted, name_of
from priorkit_recipes._regression._kept import FREE, KEPT, joined
from priorkit_recipes._regression._outcome import likelihood_for
from priorkit_recipes._regression._plot import plot_regression

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_USUAL = ["mmse", "sd", "interval"]
_SUMMARY = {"mean", "sd", "lower"}
_OF_ZEROS = ["inclusion", "credible-sets"]
_OF_A_PART = ("prior", "positive", "standardize", "proposal", "estimators")
_BLOCK, _WARMUP = 100_000, 200
_COLUMNS_A_THINNING, _MOST_THINNING = 4000, 5


def _as_columns(given: Any) -> tuple[str | int, ...]:
    is_one = isinstance(given, str) or not isinstance(given, Iterable)
    columns = [] if given is None else [given] if is_one else list(given)
    columns = [each.item() if isinstance(each, np.generic) else each for each in columns]
    if any(isinstance(each, bool) or not isinstance(each, str | int) for each in columns):
        raise InputError(f"keep must list names or positions of columns, not {given!r:.80}")
    return tuple(columns)


def _spreads(matrix: Any) -> list[float]:
    """Return the standard deviation of each column, or 0 for one that is no number."""
    if hasattr(matrix, "nnz"):
        means = [np.ravel(each.mean(axis=0)) for each in (matrix, matrix.multiply(matrix))]
        variances = np.maximum(means[1] - means[0] ** 2, 0)
    else:
        values = matrix.to_numpy(float, na_value=np.nan) if hasattr(matrix, "iloc") else matrix
        step = max(1, _BLOCK // values.shape[1])
        blocks = [values[first : first + step] for first in range(0, len(values), step)]
        with np.errstate(all="ignore"):
            mean = sum(block.sum(axis=0) for block in blocks) / len(values)
            variances = sum(((block - mean) ** 2).sum(axis=0) for block in blocks) / len(values)
    return [float(f"{each:.4g}") for each in np.sqrt(np.nan_to_num(variances, posinf=0)).tolist()]


def _matrix(operator: Any) -> tuple[Any, Design | None]:
    if hasattr(operator, "iloc"):
        table = operator if operator.ndim == 2 else operator.to_frame()
        design = Design.of(table)
        return design.matrix(table), design
    if hasattr(operator, "nnz"):
        return operator.tocsc(), None
    if operator is None or name_of(operator) or hasattr(operator, "matvec"):
        raise InputError("it needs a table or a matrix of predictors as the operator")
    is_plain = type(operator) is np.ndarray and operator.dtype == float and operator.size
    matrix = operator if is_plain else real_array(operator, "the operator")
    if matrix.ndim not in (1, 2):
        raise InputError(f"the operator must be a matrix, but has shape {matrix.shape}")
    return matrix.reshape(len(matrix), -1), None


@attrs.frozen
class RegressionRecipe:
    """Selects the columns of a table that predict y, and gives their effects and credible sets.

    It has an intercept and standardizes. Text and categories become indicators that enter together.
    The likelihood follows y: bernoulli for two values, negative-binomial for counts, else gaussian.
    """

    keep: tuple[str | int, ...] = attrs.field(
        default=(),
        converter=_as_columns,
        metadata={"doc": "Columns that always stay in, unshrunk: names, or positions from 0."},
    )

    takes_table: ClassVar[bool] = True

    def _kept(self, names: list[str]) -> list[str]:
        kept = []
        for column in self.keep:
            if isinstance(column, int) and str(column) not in names and 0 <= column < len(names):
                column = names[column]
            listed = [str(column)] if str(column) in names else str(column).split(",")
            for name in map(str.strip, listed):
                if name not in names:
                    hint = "".join(
                        f" Did you mean {near!r}?"
                        for near in difflib.get_close_matches(name, names, 1)
                    )
                    raise InputError(f"keep names {name!r}, which is no column.{hint}")
                kept.append(name)
        return kept

    def expand(self, given: Mapping[str, Any]) -> Expansion:
        matrix, design = _matrix(given.get("operator"))
        if 0 in matrix.shape:
            raise InputError(f"the table of predictors is empty, with shape {matrix.shape}")
        sources = design.sources if design else [f"x[{j}]" for j in range(matrix.shape[1])]
        is_kept = np.isin(sources, self._kept(list(design.levels) if design else sources))
        keywords, notes = _of_outcome(given)
        settings: dict[str, Any] = {"spreads": _spreads(matrix)}
        if design is not None:
            settings["design"] = dict(design.levels)
            if levels := [f"{n} (against {each[0]})" for n, each in design.levels.items() if each]:
                notes.append(f"These columns became indicators: {', '.join(levels)}.")
        free = _selection(np.array(sources)[~is_kept], given)
        # Under Gaussian noise the chains start in their modes, and have little to tune.
        is_plain = (
            keywords.get("likelihood") == "gaussian" and not {"prior", "proposal"} & given.keys()
        )
        lengths = {"warmup": _WARMUP} if is_plain else {}
        if not {"draws", "thin"} & given.keys():
            lengths |= _fewer_draws(matrix.shape[1])
        common: dict[str, Any] = {"notes": notes, "settings": settings, "lengths": lengths}
        if is_kept.all() and name_of(given.get("prior", "flat")) != "flat":
            warn("prior has no effect, because keep leaves every column unshrunk.")
        if is_kept.all() or not is_kept.any():
            keywords |= {"operator": matrix, **({"prior": "flat"} if is_kept.any() else free)}
            taken: tuple[str, ...] = ("y", "operator", *(["prior"] if is_kept.any() else []))
            return Expansion(keywords=keywords, taken=taken, **common)
        if unfit := sorted(given.keys() & {"parts", "init", "batch_axis"}):
            raise InputError(f"keep cannot go with {unfit[0]}")
        free |= {key: given[key] for key in _OF_A_PART if key in given}
        _check_joinable(as_list(free["estimators"]))
        plain = [each for each in as_list(free["estimators"]) if _suits_flat(each)]
        columns = matrix.iloc if design else matrix
        keywords["parts"] = {
            FREE: {"operator": columns[:, np.flatnonzero(~is_kept)], **free},
            KEPT: {
                "operator": columns[:, np.flatnonzero(is_kept)],
                "prior": "flat",
                "positive": given.get("positive", False),
                "estimators": plain,
            },
        }
        settings["kept"] = np.flatnonzero(is_kept).tolist()
        taken = ("y", "operator", *_OF_A_PART)
        return Expansion(keywords=keywords, taken=taken, **common)

    def finish(self, result: Result) -> Result:
        return joined(result) if "kept" in result.settings else result

    def plot(self, result: Result, figure: "Figure") -> bool:
        return plot_regression(result, figure)

    @staticmethod
    def check_cases() -> list[dict[str, Any]]:
        matrix = np.random.default_rng(0).standard_normal((30, 4))
        y = matrix[:, 0] + np.cos(np.arange(30))
        return [
            {"y": y > 0, "operator": matrix},
            {"y": y, "operator": matrix, "recipe": {"keep": 1}},
        ]


def _of_outcome(given: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
    import pandas as pd

    y = given["y"]
    if "batch_axis" not in given and np.ndim(y) == 2 and np.shape(y)[1] == 1:
        y = y.iloc[:, 0] if hasattr(y, "iloc") else np.asarray(y)[:, 0]
    keywords: dict[str, Any] = {"y": y, "intercept": True}
    is_list = isinstance(y, list | tuple) and np.ndim(y) == 1
    values = y if isinstance(y, pd.Series) else pd.Series(y if is_list else np.ravel(y))
    notes, observed = [], values.dropna()
    if len(observed) < len(values) and "missing" not in given:
        keywords["missing"] = "unobserved"
        notes.append(f"It leaves out {counted(len(values) - len(observed), 'row')} without a y.")
    if "likelihood" not in given:
        keywords["likelihood"], reason = likelihood_for(observed)
        notes.insert(0, f"The likelihood is {keywords['likelihood']}, because {reason}.")
        numbers: Array | None = observed.to_numpy(float) if observed.dtype.kind == "f" else None
        if keywords["likelihood"] == "bernoulli" and numbers is not None and np.any(numbers % 1):
            keywords["y"] = pd.Series(pd.Categorical(values), values.index).cat.rename_categories(
                str
            )
    return keywords, notes


def _check_joinable(estimators: list[Any]) -> None:
    """The kept columns are a part of their own, which these would leave out."""
    for each in estimators:
        of = each.get("of", "x") if isinstance(each, Mapping) else getattr(each, "of", "x")
        if of != "x" or name_of(each) == "map":
            raise InputError(
                f"keep cannot go with {'map' if of == 'x' else 'an estimator of the fit'}, which "
                "would leave the kept columns out"
            )


def _suits_flat(estimator: Any) -> bool:
    """Tell whether it asks nothing of the prior. An instance is known by the columns it fills."""
    names = (*_USUAL, "mmap", "frechet-mean", "hpd-band")
    return name_of(estimator) in names or bool(_SUMMARY & set(getattr(estimator, "columns", ())))


def _fewer_draws(columns: int) -> dict[str, int]:
    """Keep fewer draws of a wide table, further apart, or they would take more room than it."""
    thin = min(columns // _COLUMNS_A_THINNING, _MOST_THINNING)
    return {"draws": 1000 // thin, "thin": thin} if thin > 1 else {}


def _selection(sources: NDArray[np.str_], given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keywords of the columns that may be left out."""
    groups = np.unique(sources, return_inverse=True)[1]
    prior: Any = "l1-ball"
    if len(set(groups.tolist())) < len(groups):
        prior = {"name": "group-l1-ball", "groups": groups}
    has_zeros = name_of(given.get("prior", prior)) in ("l1-ball", "group-l1-ball")
    return {
        "prior": prior,
        "standardize": True,
        "estimators": _USUAL + (_OF_ZEROS if has_zeros else []),
    }
