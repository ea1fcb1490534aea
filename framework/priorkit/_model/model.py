"""The model: data, operator, prior, likelihood and what is inferred."""

import functools
import math
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from priorkit._foundations.arrays import as_floats
from priorkit._foundations.errors import InputError
from priorkit._foundations.labelled import in_order_of
from priorkit._foundations.parameters import UNITS, Declaration, with_fields
from priorkit._foundations.types import Array, Shape
from priorkit._model.sketch import Sketch
from priorkit._operators.base import Operator
from priorkit._registry.validation import traits_of
from priorkit.contracts import Hyperprior, Likelihood, Prior, Role, Traits, has


@attrs.frozen(eq=False, kw_only=True)
class Problem:
    """y = operator(x) + intercept + noise, with x in the coordinates that the prior is on.

    With a basis, x holds coefficients; with `standardize`, effects per standard deviation.
    `report` turns it into the signal that the user sees.
    """

    y: Array | None
    operator: Operator
    report: Operator | None = None
    #: The user's own H, from the signal to all of y; None if `operator` is made from it otherwise
    #: than by `observed`, `basis` and `centres`, as under weights or beside flat parts.
    physical: Operator | None = None
    #: Where the user's y is observed, unless everywhere. `y` is then flat, and holds just those.
    observed: NDArray[np.bool_] | None = None
    #: The synthesis operator, which knows its subbands and its tree.
    basis: Operator | None = None
    #: With an intercept, the operator's columns are centred, and the user's intercept is the
    #: chain's less `centres . x`.
    centres: Array | None = None
    #: Typical sizes of an entry of `centred_y` and of x.
    y_scale: float = 1.0
    x_scale: float = 1.0
    #: Names of the entries of x, and of those of y, if the user's tables have them.
    labels: tuple[Any, ...] | None = None
    data_labels: tuple[Any, ...] | None = None
    #: Whether the prior is restricted to x >= 0.
    positive: bool = False
    #: Whether the last axis of x holds the real and the imaginary part of each entry.
    is_complex: bool = False
    #: For the likelihood: whether every prior is `piecewise_smooth`.
    is_smooth: bool = False
    #: Whether y changes between iterations, being what other parts leave of the data. A chain's
    #: model then holds the present y, as `posterior.y` does.
    data_change: bool = False
    #: Whether H'y changes with it. It does not beside flat parts that H is orthogonal to.
    products_change: bool = False
    #: For a likelihood `with_differences`, the times between neighbouring data, in usual steps.
    gaps: Array | None = None
    #: Under the operator `stack`, the number of each datum's set; None if weights compare them.
    sets: NDArray[np.intp] | None = None
    #: For a likelihood that `takes_weights`, one for each entry of `y`.
    weights: Array | None = None
    #: Set if the likelihood has a link. `y` then stays as observed, whatever else joins the fit.
    sketch: Sketch | None = None
    #: How the user's arguments were understood, as plain data.
    settings: dict[str, Any] = attrs.field(factory=dict)

    @property
    def shape(self) -> Shape:
        return self.operator.input_shape

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def signal_shape(self) -> Shape:
        return self.shape if self.report is None else self.report.output_shape

    @property
    def intercept(self) -> bool:
        return self.centres is not None

    @property
    def intercept_prior(self) -> tuple[float, float]:
        """Return the mean and the sd of the centred intercept's prior. An infinite sd is flat."""
        return (self.sketch.level, self.sketch.level_sd) if self.sketch else (0.0, math.inf)

    @property
    def operator_name(self) -> str | None:
        """Return the name of the user's operator, or None if it is a matrix of their own."""
        name: str | None = self.settings["operator"].get("name")
        return name

    @property
    def centred_y(self) -> Array:
        """Return y on the scale of the fit, less its mean given an intercept; empty without it."""
        if self.y is None:
            return np.zeros(0)
        if self.sketch is not None:
            return self.sketch.left
        return self.y - self.y.mean() if self.intercept else self.y

    def for_each_datum(self, values: Any, name: str) -> Array:
        """Return a setting as one number, or in the shape and order of the user's whole y."""
        assert self.y is not None
        shape = self.y.shape if self.observed is None else self.observed.shape
        array = as_floats(in_order_of(self.data_labels, values, name, "y"), name)
        if array.shape not in ((), shape):
            raise InputError(f"{name} has shape {array.shape}, but y has shape {shape}")
        return array

    def require(self, is_valid: NDArray[np.bool_], values: Array, claim: str) -> None:
        """Unless all of these values, shaped like `y`, are valid, say where the first is not."""
        if not len(bad := np.flatnonzero(~is_valid)):
            return
        seen = np.ones(is_valid.shape, bool) if self.observed is None else self.observed
        index = tuple(np.argwhere(seen)[bad[0]].tolist())
        place = self.data_labels[index[0]] if self.data_labels else index
        place = place[0] if isinstance(place, tuple) and len(place) == 1 else place
        more = f", and {len(bad) - 1} more such values" if len(bad) > 1 else ""
        raise InputError(f"{claim}, but has {values.flat[bad[0]]:.12g} at index {place!r}{more}")

    def to_signal(self, x: Array) -> Array:
        """Return x as the user sees it."""
        return x.reshape(self.shape) if self.report is None else self.report.forward(x)

    def from_signal(self, signal: Array) -> Array:
        """Undo `to_signal`."""
        if self.report is None:
            return signal.reshape(self.shape)
        return self.report.adjoint(signal) / self.report.column_squares().reshape(self.shape)

    def typical(self, units: str | None) -> tuple[float, float]:
        """Return the typical size of what `units` measures, and the power it is raised to."""
        quantity, power = UNITS[units]
        return {"x": self.x_scale, "y": self.y_scale, None: 1.0}[quantity], power


@attrs.frozen(eq=False)
class Inferred:
    """A scalar parameter with a hyperprior."""

    role: Role
    field: str
    #: Its place among the parameters of its component.
    index: int
    declaration: Declaration
    hyperprior: Hyperprior


@attrs.frozen(eq=False, kw_only=True)
class Model(Problem):
    """A problem with its components, whose inferred parameters hold their starting values."""

    prior: Prior
    #: None when there is no data.
    likelihood: Likelihood | None
    #: By block name, as "prior.scale".
    inferred: dict[str, Inferred]

    @functools.cached_property
    def prior_traits(self) -> Traits:
        return traits_of(self.prior, "prior")

    @functools.cached_property
    def likelihood_traits(self) -> Traits:
        return traits_of(self.likelihood, "likelihood")

    @property
    def bounds(self) -> tuple[float, float]:
        """Return what every entry of x lies between."""
        return (0.0, math.inf) if self.positive else self.prior_traits.support_bounds

    def component(self, role: Role) -> Prior | Likelihood | None:
        return self.prior if role == "prior" else self.likelihood

    @property
    def data_count(self) -> int:
        """Return the number of observed data, without any differences that follow them."""
        rows = self.operator.rows
        return (rows + 1) // 2 if self.likelihood_traits.with_differences else rows

    @functools.cached_property
    def noise_level(self) -> str | None:
        """Return the name of the inferred parameter that alone scales the noise, if one does.

        That is so if doubling it and the noise together only halves the density of each datum.
        """
        if self.y is None or self.likelihood is None or self.sketch is not None:
            return None
        noise = self.y_scale * np.random.default_rng(0).standard_cauchy(self.y.shape)
        zero = np.zeros(self.y.shape)
        expected = self.likelihood.log_density(noise, zero) - self.data_count * math.log(2)
        for name, each in self.inferred.items():
            quantity, power = UNITS[each.declaration.units]
            if (each.role, quantity, each.declaration.support) == ("likelihood", "y", "positive"):
                level = {each.field: getattr(self.likelihood, each.field) * 2**power}
                found = with_fields(self.likelihood, **level).log_density(2 * noise, zero)
                if math.isclose(found, expected, rel_tol=1e-10, abs_tol=1e-8):
                    return name
        return None

    @property
    def has_curved_likelihood(self) -> bool:
        """Tell whether it has a gradient and a curvature, from which a sampler can propose."""
        return has(self.likelihood, "gradient") and has(self.likelihood, "curvature")

    @property
    def has_conditionally_gaussian_noise(self) -> bool:
        """Tell whether the noise is Gaussian, at least given the precisions of a scale mixture."""
        return self.likelihood is None or any(
            has(self.likelihood, name) for name in ("noise_precision", "draw_precisions")
        )

    @property
    def has_gaussian_working_data(self) -> bool:
        """Tell whether that holds at least of data that are drawn along with the precisions.

        A native move must then read `posterior.y` after it has drawn those.
        """
        return self.has_conditionally_gaussian_noise or has(self.likelihood, "draw_working_data")

    @property
    def has_stand_in(self) -> bool:
        """Tell whether `chain.stand_in` has a Gaussian stand-in for a likelihood with a link."""
        return self.sketch is not None and has(self.likelihood, "gradient")
