"""A regressor and a classifier on the recipe `regression`."""

from typing import Any, Self

import numpy as np
from joblib import effective_n_jobs
from scipy import special
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.utils import check_random_state
from sklearn.utils.multiclass import check_classification_targets, type_of_target
from sklearn.utils.validation import check_is_fitted, validate_data

import priorkit
from priorkit.plugin import Array

_SPARSE = ("csr", "csc")
_MOST_DRAWS, _MOST_ENTRIES = 1000, 5_000_000


class _Selector(BaseEstimator):  # type: ignore[misc]
    def __init__(
        self,
        prior: Any = "l1-ball",
        *,
        keep: Any = None,
        fit_intercept: bool = True,
        positive: bool = False,
        chains: int = 4,
        warmup: int | None = None,
        draws: int | None = None,
        max_seconds: float | None = None,
        n_jobs: int | None = None,
        random_state: Any = None,
    ) -> None:
        self.prior = prior
        self.keep = keep
        self.fit_intercept = fit_intercept
        self.positive = positive
        self.chains = chains
        self.warmup = warmup
        self.draws = draws
        self.max_seconds = max_seconds
        self.n_jobs = n_jobs
        self.random_state = random_state

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _sample(self, matrix: Any, y: Array, likelihood: Any) -> None:
        import pandas as pd

        names = getattr(self, "feature_names_in_", None)
        is_table = names is not None and isinstance(matrix, np.ndarray)
        keep = self.keep
        if names is not None and not is_table and keep is not None:  # a sparse one has lost them
            places = {name: place for place, name in enumerate(names)}
            keep = [places.get(each, each) for each in np.atleast_1d(np.array(keep, object))]
        bound: dict[str, Any] = (
            {} if self.max_seconds is None else {"max_seconds": self.max_seconds}
        )
        self.result_ = result = priorkit.sample(
            y,
            pd.DataFrame(matrix, columns=names, copy=False) if is_table else matrix,
            recipe={"name": "regression", "keep": keep},
            prior=self.prior,
            likelihood=likelihood,
            intercept=self.fit_intercept,
            positive=self.positive,
            chains=self.chains,
            warmup=self.warmup,
            draws=self.draws,
            cores=effective_n_jobs(self.n_jobs),
            seed=int(check_random_state(self.random_state).randint(2**31 - 1)),
            progress=False,
            **bound,
        )
        self.coef_: Array = result.columns["mean"]
        self.intercept_: Any = float(np.mean(result.draws.get("intercept", 0.0)))
        if "inclusion" in result.columns:
            self.inclusion_: Array = result.columns["inclusion"]
        elif hasattr(self, "inclusion_"):
            del self.inclusion_

    def _rows(self, table: Any) -> Any:
        check_is_fitted(self)
        return validate_data(self, table, reset=False, accept_sparse=_SPARSE, dtype=np.float64)

    def _fits(self, matrix: Any) -> Any:
        """Yield the fits of blocks of rows, at evenly spaced draws along the last axis."""
        draws, stride = self.result_.draws, self.result_.settings["stored_every"]
        if "x" not in draws:
            raise priorkit.InputError("the draws of so many effects did not fit in memory")
        levels = draws.get("intercept", np.zeros(self.result_.stats["lp"].shape))
        levels = levels if levels.shape == draws["x"].shape[:2] else levels[:, ::stride]
        every = -(-levels.size // _MOST_DRAWS)
        x, levels = draws["x"][:, ::every].reshape(-1, matrix.shape[1]), levels[:, ::every].ravel()
        step, matrix = _MOST_ENTRIES // len(x), matrix.tocsr() if hasattr(matrix, "nnz") else matrix
        for first in range(0, matrix.shape[0], step):
            yield matrix[first : first + step] @ x.T + levels


class Regressor(RegressorMixin, _Selector):  # type: ignore[misc]
    """Bayesian variable selection for a continuous outcome.

    prior, positive, chains, warmup, draws and max_seconds are those of `priorkit.sample`, and keep
    that of its recipe. n_jobs is the number of threads, counted as joblib does.

    After `fit`, `coef_` and `intercept_` are posterior means, `inclusion_` holds the inclusion
    probabilities, and `result_` is the whole result.
    """

    def fit(self, X: Any, y: Any) -> Self:
        matrix, values = validate_data(
            self,
            X,
            y,
            accept_sparse=_SPARSE,
            dtype=np.float64,
            y_numeric=True,
            ensure_min_samples=2,
        )
        self._sample(matrix, np.asarray(values, float), "gaussian")
        return self

    def predict(self, X: Any) -> Array:
        """Return the posterior mean."""
        return np.asarray(self._rows(X) @ self.coef_ + self.intercept_)

    def predict_interval(self, X: Any, level: float = 0.9) -> Array:
        """Return the lower and the upper end of an interval for each new outcome, as columns."""
        return np.asarray(self.result_.predict(self._rows(X), level=level)[["lower", "upper"]])


class Classifier(ClassifierMixin, _Selector):  # type: ignore[misc]
    """Bayesian variable selection for two classes, by logistic regression.

    It has the parameters and attributes of `Regressor`. `coef_` is one row, of effects on the log
    odds of `classes_[1]`.
    """

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags

    def fit(self, X: Any, y: Any) -> Self:
        matrix, labels = validate_data(self, X, y, accept_sparse=_SPARSE, dtype=np.float64)
        check_classification_targets(labels)
        if (kind := type_of_target(labels, input_name="y")) != "binary":
            raise ValueError(
                f"Only binary classification is supported. The type of the target is {kind}. "
                "For more classes, wrap it in OneVsRestClassifier."
            )
        self.classes_, ones = np.unique(labels, return_inverse=True)
        if len(self.classes_) < 2:
            raise ValueError("y has only one class, and a classifier needs two")
        self._sample(matrix, ones.astype(float), "bernoulli")
        self.coef_, self.intercept_ = self.coef_[None], np.array([self.intercept_])
        return self

    def decision_function(self, X: Any) -> Array:
        """Return the log odds of the posterior predictive probability of `classes_[1]`."""
        logs = [
            [special.logsumexp(special.log_expit(sign * fits), axis=1) for sign in (1, -1)]
            for fits in self._fits(self._rows(X))
        ]
        return np.concatenate([yes - no for yes, no in logs])

    def predict_proba(self, X: Any) -> Array:
        odds = self.decision_function(X)
        return np.asarray(special.expit(np.column_stack([-odds, odds])))

    def predict(self, X: Any) -> Any:
        is_second = self.decision_function(X) > 0
        return self.classes_[is_second.astype(int)]
