"""What a plugin may use beyond `priorkit.parameter` and `priorkit.hookimpl`."""

from priorkit._arrays import real_array
from priorkit._assembly import default_hyperprior
from priorkit._bases.synthesis import Synthesis
from priorkit._capabilities import has
from priorkit._chain import Chain
from priorkit._curvature import covariance_factor
from priorkit._diagnostics import quantiles
from priorkit._errors import warn
from priorkit._estimation import Run
from priorkit._fields import AUTO
from priorkit._from_native import NativeHyperprior, NativeLikelihood, NativePrior
from priorkit._model import Model, Problem
from priorkit._operators.base import LARGEST_DENSE, Operator
from priorkit._operators.derived import Product
from priorkit._operators.factor import FactorPlan, factor_plan
from priorkit._operators.rank import find_rank
from priorkit._plot_files import save_plot
from priorkit._problem import resolve_operator
from priorkit._runner import Tally
from priorkit._settings import at_most_one, choice, flag, integer, number
from priorkit._types import Array, Shape

__all__ = [
    "AUTO",
    "LARGEST_DENSE",
    "Array",
    "Chain",
    "FactorPlan",
    "Model",
    "NativeHyperprior",
    "NativeLikelihood",
    "NativePrior",
    "Operator",
    "Problem",
    "Product",
    "Run",
    "Shape",
    "Synthesis",
    "Tally",
    "at_most_one",
    "choice",
    "covariance_factor",
    "default_hyperprior",
    "factor_plan",
    "find_rank",
    "flag",
    "has",
    "integer",
    "number",
    "quantiles",
    "real_array",
    "resolve_operator",
    "save_plot",
    "warn",
]
