"""priorkit's regression as scikit-learn estimators."""

from importlib.util import find_spec

if find_spec("sklearn") is None:
    raise ModuleNotFoundError(
        'priorkit_sklearn needs scikit-learn: pip install "priorkit[sklearn]"', name="sklearn"
    )

from priorkit_sklearn._estimators import Classifier, Regressor

__all__ = ["Classifier", "Regressor"]
