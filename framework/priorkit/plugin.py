"""What a plugin may use beyond `priorkit.parameter` and `priorkit.hookimpl`."""

from priorkit._chain.chain import Chain
from priorkit._chain.curvature import covariance_factor
from priorkit._chain.from_native import NativeHyperprior, NativeLikelihood, NativePrior
from priorkit._chain.terms import hyperprior_term
from priorkit._foundations.arrays import real_array
from priorkit._foundations.errors import warn
from priorkit._foundations.parameters import AUTO, parameter_names, with_fields
from priorkit._foundations.settings import at_most_one, choice, flag, integer, number
from priorkit._foundations.types import Array, Shape
from priorkit._model.design import Design
from priorkit._model.labels import times_of
from priorkit._model.model import Model, Problem
from priorkit._model.settling import default_hyperprior
from priorkit._operators.base import LARGEST_DENSE, Filter, Operator
from priorkit._operators.bases.synthesis import Synthesis
from priorkit._operators.derived import Product
from priorkit._operators.factor import FactorPlan, factor_plan
from priorkit._operators.rank import find_rank
from priorkit._operators.running_sums import RunningSums
from priorkit._operators.stored_columns import with_cheap_columns
from priorkit._plots.files import save_plot
from priorkit._plots.panels import data_axis, draw_against_fit, entry_name
from priorkit._registry.operators import resolve_operator
from priorkit._results.diagnostics import quantiles
from priorkit._run.estimation import Run
from priorkit.contracts import Tally, has

__all__ = [
    "AUTO",
    "LARGEST_DENSE",
    "Array",
    "Chain",
    "Design",
    "FactorPlan",
    "Filter",
    "Model",
    "NativeHyperprior",
    "NativeLikelihood",
    "NativePrior",
    "Operator",
    "Problem",
    "Product",
    "Run",
    "RunningSums",
    "Shape",
    "Synthesis",
    "Tally",
    "at_most_one",
    "choice",
    "covariance_factor",
    "data_axis",
    "default_hyperprior",
    "draw_against_fit",
    "entry_name",
    "factor_plan",
    "find_rank",
    "flag",
    "has",
    "hyperprior_term",
    "integer",
    "number",
    "parameter_names",
    "quantiles",
    "real_array",
    "resolve_operator",
    "save_plot",
    "times_of",
    "warn",
    "with_cheap_columns",
    "with_fields",
]
