"""Everything that a component must or may offer.

Components are duck-typed: none inherits from a class here. `Prior`, `Likelihood`, `Hyperprior`,
`Proposal`, `Estimator`, `NamedOperator`, `Basis` and `Recipe` say what each kind must have. Every
other Protocol is optional, and a component that has its first method offers it. `Traits` holds the
flags.

Arguments are read-only. In formulas, f is minus the log density.
"""

from __future__ import annotations

import enum
import functools
import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from typing import (
    TYPE_CHECKING,
    Any,
    ClassVar,
    Literal,
    Protocol,
    TypeAlias,
    TypeVar,
    runtime_checkable,
)

import attrs

from priorkit._foundations.types import Array, Shape

if TYPE_CHECKING:  # what components are handed lives in the layers above
    import numpy as np
    from matplotlib.figure import Figure
    from numpy.random import Generator
    from numpy.typing import NDArray
    from typing_extensions import TypeIs

    from priorkit._chain.chain import Chain
    from priorkit._model.model import Model, Problem
    from priorkit._operators.base import Operator
    from priorkit._result import Result
    from priorkit._run.estimation import Run
    from priorkit_ext.latent import LatentTerm
    from priorkit_ext.move import Accumulator, Move
    from priorkit_ext.terms import Term

_P = TypeVar("_P")
_Self = TypeVar("_Self")

#: A native move, or a function that changes `chain.x` in place.
Step: TypeAlias = "Move | Callable[[], object]"
#: (a, b, k) of a density that is proportional to t^a exp(-b t^k).
GammaForm: TypeAlias = tuple[float, float, float]
#: Makes a named, zeroed array that an accumulator fills and `Run.tallies` returns.
Tally: TypeAlias = Callable[[str, Shape], Array]
#: A capability, as "prior.gradient", or several of which any one will do.
Need: TypeAlias = str | tuple[str, ...]
Role: TypeAlias = Literal["prior", "likelihood"]


# What each kind must have


@runtime_checkable
class Prior(Protocol):
    """A distribution of x."""

    def log_density(self, x: Array) -> float:
        """Return the log density, normalised in every declared parameter; -inf off its support."""


@runtime_checkable
class Likelihood(Protocol):
    """A distribution of y given the fit, H x + intercept."""

    def log_density(self, y: Array, fit: Array) -> float:
        """Return the log density, normalised in every declared parameter."""


@runtime_checkable
class Hyperprior(Protocol):
    """A distribution of one parameter."""

    def log_density(self, value: float) -> float:
        """Return the log density, up to a constant."""


@runtime_checkable
class Proposal(Protocol):
    """A way to move a chain that leaves the posterior invariant."""

    needs: ClassVar[tuple[Need, ...]]

    def moves(self, chain: Chain) -> Sequence[Step]:
        """Return the steps of one iteration.

        Wrap a function that changes other blocks than x in `chain.move(function, updates)`. The
        engine updates the inferred parameters that no move names.
        """


@runtime_checkable
class Estimator(Protocol):
    """A way to turn a model, and its draws if it needs them, into an estimate."""

    def estimate(self, run: Run) -> Array | Mapping[str, Array]:
        """Return the estimate, or a table of parts in which the key "" is the main one."""


class NamedOperator(Protocol):
    """The settings of an operator."""

    def build(self, data_shape: Shape | None, shape: Shape | None) -> Operator:
        """Return the operator from x to y. Either shape may be unknown."""


class Basis(Protocol):
    """The settings of an orthonormal basis."""

    def build(self, signal_shape: Shape) -> Operator:
        """Return the `Synthesis` from coefficients to a signal of this shape."""


@attrs.frozen(kw_only=True)
class Expansion:
    """What a recipe makes of the user's keywords."""

    #: Keywords of `sample`. The user's own override them, but for those that are `taken`.
    keywords: Mapping[str, Any]
    #: The user's keywords that it has worked into its own, as a table into a matrix.
    taken: tuple[str, ...] = ()
    #: Sentences that say what it chose. They join the notes of the verdict.
    notes: Sequence[str] = ()
    #: Plain data to join the result's settings. `predict` reads two keys: "design", the levels of a
    #: `plugin.Design`, and "outliers", whose "positions" in y were left out.
    settings: Mapping[str, Any] = attrs.field(factory=dict)
    #: The "warmup", "draws" and "thin" that a run begins with, if they are left out. Unlike the
    #: keywords of those names, they let it go on until it converges.
    lengths: Mapping[str, int] = attrs.field(factory=dict)


class Recipe(Protocol):
    """A whole job, as the keywords of `sample`."""

    def expand(self, given: Mapping[str, Any]) -> Expansion:
        """Choose a model for the keywords that the user gave, which include y."""


class Finishes(Protocol):
    """A recipe that rearranges its result."""

    def finish(self, result: Result, /) -> Result:
        """Return the result as the user is to see it."""


class Plots(Protocol):
    """A recipe with a picture of its own."""

    def plot(self, result: Result, figure: Figure, /) -> bool:
        """Draw the result, or return False for the usual picture."""


# Flags


def _flag(default: object, *kinds: str) -> Any:
    return attrs.field(default=default, metadata={"kinds": kinds})


@attrs.frozen(kw_only=True)
class Traits:
    """The flags of a component. It sets each as an attribute or a property of the same name."""

    #: Capabilities that it does not offer, though it has their methods. A prior with atoms, or
    #: on a surface, lacks "continuous".
    lacks: tuple[str, ...] = _flag((), "prior", "likelihood", "hyperprior")
    #: Its log density means nothing outside a chain, so its formulas cannot be checked.
    hidden_blocks: bool = _flag(False, "prior", "likelihood")

    #: Draws have exact zeros, so the probability of being non-zero makes sense.
    exact_zeros: bool = _flag(False, "prior")
    #: It is a prior for regression, under which `standardize` may default to on.
    unitless_columns: bool = _flag(False, "prior")
    #: Neighbouring entries of x are mostly alike. The noise of an image can then be read from its
    #: finest detail, and long gradient paths suit it.
    piecewise_smooth: bool = _flag(False, "prior")
    #: It goes with `complex=True`. Then `problem.is_complex`, and x has a last axis for the parts.
    takes_complex: bool = _flag(False, "prior")
    #: An x that does not move is no sign of a stuck chain.
    may_rest: bool = _flag(False, "prior")
    #: `latent_moves` draws the latent vector from x alone, so other proposals may change x.
    redraws_latent: bool = _flag(False, "prior")
    #: By default a Hamiltonian path has fewer than 2^path_depth steps.
    path_depth: int = _flag(10, "prior")

    #: What every entry lies between, whatever the parameters. Generic samplers then run on a
    #: transformed vector, and never meet the bounds.
    support_bounds: tuple[float, float] = _flag((-math.inf, math.inf), "prior")

    #: Its moves stay exact where `model.data_change`: what they know of y they read at each step,
    #: but for H'y, which they may keep unless `model.products_change`. They read the noise level
    #: at each step too. Of a prior, it speaks for `gibbs_moves` and `latent_moves`.
    follows_data: bool = _flag(False, "prior", "proposal")
    #: Its moves, or a solver's answer, keep to x >= 0 where `model.positive`. Moves on
    #: `chain.target()` do. A prior with exact zeros or blocks of its own must set it to be
    #: restricted at all, and see to its own normaliser.
    keeps_positive: bool = _flag(False, "prior", "proposal", "estimator")

    #: Its y and fit are the n values of a series followed by their n - 1 differences. Given a
    #: precision for each, that is noise whose precision matrix has three diagonals.
    with_differences: bool = _flag(False, "likelihood")
    #: Its data are 0 or 1, as which any two labels in y are coded.
    two_valued: bool = _flag(False, "likelihood")
    #: It has a link, and multiplies each datum's log density by `problem.weights`.
    takes_weights: bool = _flag(False, "likelihood")
    #: False for a likelihood that has no H, and whose "fit" is x itself.
    uses_fit: bool = _flag(True, "likelihood")

    #: The range of the parameter.
    bounds: tuple[float, float] = _flag((-math.inf, math.inf), "hyperprior")
    #: Whether the density has a finite mass.
    proper: bool = _flag(True, "hyperprior")

    #: The capabilities of the prior and the likelihood that it uses.
    needs: tuple[Need, ...] = _flag((), "proposal", "estimator")
    #: It does not keep the posterior exactly. `auto` never takes it, and the result says so.
    biased: bool = _flag(False, "proposal")
    #: The most by which a biased proposal lets a probability drift in the `bias` check.
    bias_bound: float | None = _flag(None, "proposal")

    #: The names under which the main part joins the summary of x. Tables and plots know mean, sd,
    #: lower and upper, and inclusion, which is a probability of being non-zero.
    columns: tuple[str, ...] = _flag((), "estimator")
    #: The mass between lower and upper, which an estimator with those columns must state.
    probability: float | None = _flag(None, "estimator")
    #: False for a solver, which `priorkit.solve` can run.
    needs_draws: bool = _flag(True, "estimator")
    #: A solver that reads the inferred parameters in `run.draws`. `solve` then runs a short chain.
    needs_parameters: bool = _flag(False, "estimator")
    #: Whether to refuse it if the memory budget leaves no draws of x. By default it is refused
    #: unless it is a solver or `Streams`.
    needs_stored_draws: bool | None = _flag(None, "estimator")
    #: Estimators with the same value share one accumulator.
    shared_tally: object = _flag(None, "estimator")
    #: It is about the whole model, which it reads in `run.whole`, and belongs to no part.
    of_whole: bool = _flag(False, "estimator")

    #: `priorkit fit` gives it the file's other columns as the operator, text included.
    takes_table: bool = _flag(False, "recipe")


# Capabilities of a prior. Proposals and estimators ask for them in `needs`.


class HasGradient(Protocol):
    """A gradient."""

    def gradient(self, x: Array, /) -> Array:
        """Return the gradient of the log density."""


class HasProx(Protocol):
    """A proximal map."""

    def prox(self, x: Array, step: float, /) -> Array:
        """Return the z that minimises f(z) + |z - x|^2 / (2 step)."""


class HasCurvature(Protocol):
    """A quadratic majorant."""

    def curvature(self, x: Array, /) -> Array:
        """Return w with f(z) <= f(x) + f'(x).(z - x) + sum w (z - x)^2 / 2."""


class HasAnalysisCurvature(Protocol):
    """A quadratic majorant through an operator."""

    def analysis_curvature(self, x: Array, /) -> Array:
        """Return w with f(z) <= f(x) + f'(x).(z - x) + sum w (V (z - x))^2 / 2."""

    def analysis_operator(self, shape: Shape, /) -> Operator:
        """Return V."""


class BoundsCurvature(Protocol):
    """A bound on its majorants."""

    def curvature_bound(self, shape: Shape, /) -> float | Array:
        """Return what the weights w of a majorant never exceed."""


class ScaleMixture(Protocol):
    """A Gaussian scale mixture."""

    def draw_precisions(self, x: Array, rng: Generator, /) -> Array:
        """Draw w given x, where x_j ~ N(mean_j, 1 / w_j)."""


class HasMixtureMean(Protocol):
    """A scale mixture's mean."""

    def mixture_mean(self, shape: Shape, /) -> Array:
        """Return the mean of the normals, which is otherwise 0."""


class HasConditional(Protocol):
    """A one-coordinate conditional."""

    def draw_coordinate(
        self, x: Array, index: int, precision: float, shift: float, rng: Generator, /
    ) -> float:
        """Draw t = x.flat[index] from its conditional times exp(-precision t^2 / 2 + shift t)."""


class HasOwnSampler(Protocol):
    """A Gibbs sampler of its own."""

    def gibbs_moves(self, chain: Chain, /) -> Sequence[Step]:
        """Return the steps of one iteration."""

    def gibbs_refusal(self, model: Model, /) -> str | None:
        """Say why those steps cannot serve this model, or return None."""


@attrs.frozen(eq=False)
class Slabs:
    """A prior under which each group of entries is zero, or normal about zero given `precisions`.

    A set of non-zero groups has the log probability sum(log_odds[set]) + log_counts[len(set)], up
    to a constant. The step `draw` renews these three arrays; a zero group draws its precision from
    the prior. `groups` numbers each entry's group from 0. `afterwards` follows a change of x.
    """

    groups: NDArray[np.intp]
    precisions: Array
    log_odds: Array
    log_counts: Array
    draw: Step
    afterwards: Sequence[Step] = ()


class HasSlabs(Protocol):
    """A spike and a normal slab, given auxiliary precisions."""

    def slabs(self, chain: Chain, /) -> Slabs:
        """Return that form of the prior, for one chain."""

    def slabs_refusal(self, model: Model, /) -> str | None:
        """Say why it has no such form in this model, or return None."""


class NormPenalty(Protocol):
    """A norm with its dual."""

    def dual_norm(self, z: Array, /) -> float:
        """Return the largest z.x among the x of norm 1."""

    def norm(self, x: Array, /) -> float:
        """Return the norm."""

    def norm_weight(self) -> float:
        """Return the c with f = c norm + constant."""


class Conjugate(Protocol):
    """Conjugate parameters."""

    def gamma_form(self, x: Array, name: str, /) -> GammaForm | None:
        """Return the form of the density in this parameter, if it has one."""


class Draws(Protocol):
    """An exact draw."""

    def draw(self, shape: Shape, rng: Generator, /) -> Array:
        """Return an independent draw of x."""


class HasFlatDirections(Protocol):
    """Directions in which it is flat."""

    def flat_directions(self, shape: Shape, /) -> Any:
        """Return a dense or sparse matrix whose rows span the changes of x that keep the density.

        Other parts are then made orthogonal to them, so that they do not compete.
        """


class Yields(Protocol):
    """Moves that trade with another part."""

    def exchange_moves(self, chain: Chain, rival: Chain, /) -> Sequence[Move]:
        """Return moves that change x in both chains, each of which they must mark as moved.

        They begin with `rival.posterior` on what all other parts, this one too, leave of the data.
        Every move finds it so, even after another.
        """


# A prior that projects a latent vector


class Projects(Protocol):
    """A projection of a latent vector."""

    def project(self, latent: Array, /) -> Array:
        """Return x, which is shaped like the latent vector."""


class HasPullBack(Projects, Protocol):
    """A differentiable projection of a latent vector.

    `log_density` and `gradient` are then those of the latent vector, unless the prior also
    offers `HasLatentDensity`.
    """

    def pull_back(self, latent: Array, cotangent: Array, /) -> Array:
        """Return the cotangent times the transposed Jacobian of `project`."""


class HasLatentDensity(Protocol):
    """A latent density beside that of x."""

    def latent_log_density(self, latent: Array, /) -> float:
        """Return the log density of the latent vector."""

    def latent_gradient(self, latent: Array, /) -> Array:
        """Return its gradient."""


class DrawsLatent(Protocol):
    """An exact draw of the latent vector."""

    def draw_latent(self, shape: Shape, rng: Generator, /) -> Array:
        """Return an independent draw. The checks of samplers need it."""


class HasLatentScale(Protocol):
    """The spread of a latent entry."""

    def latent_scale(self) -> float:
        """Return that spread, which bounds the steps."""


class Lifts(Protocol):
    """A way back from x."""

    def lift(self, x: Array, /) -> Array:
        """Return a latent vector that projects on x, for `init`."""


class HasLatentMoves(Protocol):
    """Moves of its own on the latent vector."""

    def latent_moves(self, chain: Chain, /) -> Sequence[Step]:
        """Return the steps to run before each path."""


# Capabilities of a likelihood. Each is a function of the fit, as a prior's is of x.


class HasFitGradient(Protocol):
    """A gradient."""

    def gradient(self, y: Array, fit: Array, /) -> Array:
        """Return the gradient of the log density in the fit."""


class HasFitCurvature(Protocol):
    """A quadratic majorant."""

    def curvature(self, y: Array, fit: Array, /) -> Array:
        """Return the weights of a majorant at this fit."""


class NoiseMixture(Protocol):
    """A Gaussian scale mixture."""

    def draw_precisions(self, y: Array, fit: Array, rng: Generator, /) -> Array:
        """Draw w given the fit, where y_i ~ N(fit_i, 1 / w_i). Known ones need no chance."""


class HasLink(Protocol):
    """A link.

    The data are independent, and their means are a function of the fit that depends on no inferred
    parameter. Starts, default scales, `fit`, plots and doubts then follow it.
    """

    def inverse_link(self, fit: Array, /) -> Array:
        """Return the mean of y."""

    def apply_link(self, mean: Array, /) -> Array:
        """Undo that, giving an infinite fit at the ends of the range."""


class HasWorkingData(Protocol):
    """Gaussian working data."""

    def draw_working_data(self, y: Array, fit: Array, rng: Generator, /) -> tuple[Array, Array]:
        """Draw (w, z), given which the likelihood is that of z_i ~ N(fit_i, 1 / w_i).

        It needs a link.
        """


class ConjugateNoise(Protocol):
    """Conjugate parameters."""

    def gamma_form(self, y: Array, fit: Array, name: str, /) -> GammaForm | None:
        """Return the form of the density in this parameter, if it has one."""


class GaussianNoise(Protocol):
    """Gaussian noise."""

    def noise_precision(self) -> float:
        """Return 1 / variance, which all data share. They must be independent."""


class Simulates(Protocol):
    """Simulation."""

    def simulate(self, fit: Array, rng: Generator, /) -> Array:
        """Return an independent draw of y."""


class Pointwise(Protocol):
    """A density for each datum."""

    def pointwise_log_density(self, y: Array, fit: Array, /) -> Array:
        """Return the log density of each datum given all the others."""


# Forecasts


class ContinuesInTime(Protocol):
    """A named operator of a series."""

    def continued(self, past: Array, later: Array, /) -> Operator:
        """Return it at these times and then at the later ones. New columns come last."""


class Continues(Protocol):
    """A prior whose entries can go on."""

    def continued(self, x: Array, count: int, rng: Generator, /) -> tuple[Array, Array]:
        """Return the mean of so many further entries given x, and a draw of them."""


class ContinuesNoise(Protocol):
    """Noise that is correlated in time."""

    def continued_noise(self, last: float, gaps: Array, rng: Generator, /) -> tuple[Array, Array]:
        """Return its mean and a draw after each of these further gaps, given its last value."""


# Capabilities of a hyperprior


class DrawsValue(Protocol):
    """An exact draw."""

    def draw(self, rng: Generator, /) -> float:
        """Return an independent draw of the parameter."""


class ConjugateHyperprior(Protocol):
    """A gamma form."""

    def gamma_form(self) -> GammaForm:
        """Return the form of the density."""


# Taking part in a run, in the order in which the methods are called


class RefusesPartner(Protocol):
    """A prior or a likelihood that goes only with some of the other kind."""

    def partner_refusal(self, partner: Prior | Likelihood | None, /) -> str | None:
        """Say why it cannot go with this one, before the data are looked at, or return None."""


class FixesShape(Protocol):
    """A prior whose settings fix the shape of x."""

    def unknown_shape(self) -> Shape | None:
        """Return that shape."""


class Prepares(Protocol):
    """A prior or a likelihood that adapts to the problem's shape, basis or data."""

    def prepare(self: _Self, problem: Problem, /) -> _Self:
        """Return the adapted component, before defaults are filled in. It must accept that too."""


class Refuses(Protocol):
    """A prior, a likelihood, a proposal or an estimator that cannot serve every model."""

    def refusal(self, model: Model, /) -> str | None:
        """Say why it cannot serve this one, or return None."""


class Cautions(Protocol):
    """A prior or a likelihood that may have reason to doubt a model."""

    def caution(self, model: Model, /) -> str | None:
        """Return what to warn of before the run, or None."""


class Scores(Protocol):
    """A proposal that `auto` may take."""

    def score(self, model: Model, /) -> float:
        """Return its place on the scale of `Score`. The highest wins, and 0 never does."""


class Native(Protocol):
    """A prior, a likelihood or a hyperprior whose formulas are compiled."""

    def native(self) -> Term:
        """Return a new `PriorTerm`, `LikelihoodTerm`, `LinkTerm` or `HyperpriorTerm`."""


class NativeLatent(Protocol):
    """A prior with one compiled term for x, and another for its latent vector."""

    def native_latent(self) -> LatentTerm:
        """Return a new term for the latent vector."""


class Starts(Protocol):
    """A prior or a likelihood that chooses where a chain starts."""

    def start(self, chain: Chain, x_is_given: bool, /) -> None:
        """Fill its own blocks. A prior fills x too, unless that is given."""


class HasBlockMoves(Protocol):
    """A prior or a likelihood that adds blocks to the state."""

    def block_moves(self, chain: Chain, /) -> Sequence[Move]:
        """Return the moves of those blocks. One is left out if a proposal does its work."""


class Streams(Protocol):
    """An estimator that sees every draw, stored or not."""

    def accumulator(
        self, chain: Chain, tally: Tally, /
    ) -> Accumulator | Callable[[Array, int], object]:
        """Return what to call with each signal and the count of draws so far."""


class Remarks(Protocol):
    """A prior or a proposal that comments on a finished run."""

    def remark(self, draws: Mapping[str, Array], stats: Mapping[str, Array], /) -> str | None:
        """Return a note for the verdict, or None."""


# For the testing kit


class StatesCases(Protocol):
    """A component that needs other test cases than the usual ones."""

    def check_cases(self) -> Sequence[Mapping[str, object]]:
        """Return tables like the keywords of `priorkit.sample`. Make it a static method."""


class DrawsState(Protocol):
    """A prior or a likelihood with blocks of its own."""

    def draw_state(self, chain: Chain, /) -> None:
        """Fill those blocks from the prior, using `chain.rng`. A prior fills x too."""


class SimulatesState(Protocol):
    """A likelihood whose data depend on such blocks."""

    def simulate_state(self, chain: Chain, /) -> Array:
        """Return an independent draw of y."""


class Score(enum.IntEnum):
    """How well a kind of sampler serves a model that it accepts, from worst to best."""

    BLIND_STEP = 10  # it uses the density alone
    MATRIX_FREE_SWEEP = 15  # each coordinate costs a whole product
    PROXIMAL_STEP = 18
    GRADIENT_STEP = 20
    PRECONDITIONED_STEP = 25
    DENSE_WINDOWS = 28  # exact draws of neighbouring entries, where all entries interact
    COSTLY_BLOCK = 30  # an exact draw of all of x, dearer than a long gradient path
    SMOOTH_SWEEP = 40  # coordinates in turn, under a density that gradient paths suit better
    SMALL_LOCAL_STEPS = 45  # preconditioned steps that are accepted entry by entry
    GRADIENT_PATH = 50
    KINKED_SWEEP = 55  # coordinates in turn, under a density whose kinks hinder gradient paths
    LARGE_LOCAL_STEPS = 58  # as SMALL_LOCAL_STEPS, with so many entries that paths grow long
    WHITENED_PATH = 59  # gradient paths in coordinates that are learnt for an image
    EXACT_BLOCK = 60
    INDEPENDENT_ROWS = 65  # steps for groups of entries that do not interact
    BANDED_WINDOWS = 68
    INDEPENDENT_SWEEP = 70  # exact draws of entries that do not interact
    EXACT_FLOW = 85  # Hamiltonian paths with no step size
    OWN_SAMPLER = 90  # made for this very prior


@attrs.frozen
class Capability:
    """A capability that a plugin adds, through the hook `priorkit_capabilities`.

    protocol: its Protocol. The first line of its docstring names it in messages.
    check, law: the name of a check, and `law(prior, x, other)`, which says what is wrong at these
        two points or returns None. The testing kit searches for points where it says something.
    """

    protocol: type
    check: str | None = None
    law: Callable[[Any, Array, Array], str | None] | None = None

    @property
    def method(self) -> str:
        return _first_method(self.protocol)

    @property
    def description(self) -> str:
        line = (self.protocol.__doc__ or "A method").partition("\n")[0].rstrip(".")
        return line if line.startswith("Gauss") else line[0].lower() + line[1:]


def has(component: object, capability: str) -> bool:
    """Tell whether a component, or every instance of a class, offers a capability by this name."""
    lacks = getattr(component, "lacks", ())
    if isinstance(lacks, tuple | list | set | frozenset) and capability in lacks:
        return False
    if capability in ("continuous", "gradient") and has(component, "pull_back"):
        return False  # they would be those of the latent vector, not of x
    # "continuous" is no method: a prior with atoms or on a surface names it in `lacks`.
    return capability == "continuous" or callable(getattr(component, capability, None))


@functools.cache
def _first_method(protocol: type) -> str:
    members = vars(protocol).items()
    return next(name for name, member in members if inspect.isfunction(member) and name[0] != "_")


def offers(component: object, protocol: type[_P]) -> TypeIs[_P]:
    """Tell whether a component offers a Protocol, so that a type checker knows it too."""
    return has(component, _first_method(protocol))  # type: ignore[arg-type]


def expect(component: object, protocol: type[_P]) -> _P:
    """Return a component as a Protocol that it is known to offer, as when `needs` names it."""
    assert offers(component, protocol), f"{component!r} is no {protocol.__name__}"
    return component


def has_link(likelihood: object) -> TypeIs[HasLink]:
    return has(likelihood, "inverse_link") and has(likelihood, "apply_link")
