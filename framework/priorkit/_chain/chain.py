"""One chain's state and densities: what a proposal builds its moves on."""

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np

from priorkit._chain.curvature import column_squares, covariance_factor, noise_weight
from priorkit._chain.terms import hyperprior_term, latent_term, likelihood_term, prior_term
from priorkit._foundations.parameters import with_fields
from priorkit._foundations.types import Array, Shape
from priorkit._model.model import Model
from priorkit.contracts import Likelihood, NativeLatent, Prior, Role, has, offers
from priorkit_ext.engine.native import (
    BoundedTarget,
    JointWithIntercept,
    LatentTarget,
    LinkedLikelihood,
    OffsetLikelihood,
    PositivePosterior,
    StandIn,
)
from priorkit_ext.joint import Joint
from priorkit_ext.latent import LatentTerm
from priorkit_ext.link import LinkTerm
from priorkit_ext.move import Move, PythonMove
from priorkit_ext.parameter import Parameter, Support
from priorkit_ext.posterior import Posterior
from priorkit_ext.state import State
from priorkit_ext.target import Target


class Chain:
    """The named blocks of one chain, and the posterior given them.

    Native moves take `posterior`. A move in plain Python changes `x` in place, and keeps what
    it must remember in `memory`, so that checkpoints hold it.
    """

    def __init__(
        self,
        model: Model,
        rng: np.random.Generator,
        warmup: int,
        index: int = 0,
        beside: "Chain | None" = None,
        added: Array | None = None,
    ) -> None:
        """`beside` is another part's chain, whose likelihood it shares; `added` joins the fit."""
        self.model, self.rng = model, rng
        #: Its number among the chains of a run, by which they can start in different ways.
        self.index = index
        self.state = State(model.shape, rng, warmup)
        self.x: Array = self.state.arrays["x"]
        prior = prior_term(model.prior, model.shape)
        y = np.zeros(0) if model.y is None else model.y
        likelihood = beside.posterior.likelihood if beside else likelihood_term(model.likelihood, y)
        #: What joins the fit at present, where that cannot be taken from y; else None.
        self.added: Array | None = beside.added if beside else added
        if beside is None and model.sketch is not None:
            assert isinstance(likelihood, LinkTerm)
            self.added = np.array(model.sketch.offset) if added is None else added
            likelihood = LinkedLikelihood(likelihood, self.added, model.sketch.data - self.added)
        elif added is not None:
            likelihood = OffsetLikelihood(likelihood, added)
        terms = {"prior": prior, "likelihood": likelihood}
        gaussian_noise = model.likelihood is None or has(model.likelihood, "noise_precision")
        self.posterior: Posterior = (PositivePosterior if model.positive else Posterior)(
            self.state, prior, likelihood, model.operator.native(), gaussian_noise
        )
        #: The inferred scalars by block name. Each is also the move that updates it.
        self.parameters = {
            name: Parameter(
                self.posterior,
                name,
                terms[inferred.role],
                inferred.index,
                hyperprior_term(inferred.hyperprior),
                Support[inferred.declaration.support.upper()],
                model.typical(inferred.declaration.units)[0],
            )
            for name, inferred in model.inferred.items()
        }
        prior.attach(self.state)
        arrays, own = self.state.arrays, set(self.state.arrays)
        if beside is None:
            likelihood.attach(self.state)
        else:
            arrays.update(beside.noise_blocks)
        #: The blocks that the likelihood added, which all parts share.
        self.noise_blocks: dict[str, Array] = {n: arrays[n] for n in arrays if n not in own}
        self.joint = Joint(self.posterior, self.parameters.values())
        if model.intercept and math.isfinite(model.intercept_prior[1]):
            own_prior = model.intercept_prior
            self.joint = JointWithIntercept(self.posterior, self.parameters.values(), *own_prior)
        self._target = Target(self.posterior)
        #: The blocks whose starting values are settled, by the user or by a component.
        self.given: frozenset[str] = frozenset()
        #: The target on the latent vector, once the proposal being set up has asked for it.
        self.latent_target: LatentTarget | None = None
        #: Likewise the target on the unbounded vector that stands for a bounded x.
        self.bounded_target: BoundedTarget | None = None

    @property
    def latent(self) -> Array:
        """Return the latent vector of a prior that projects one."""
        return self.block("latent", self.model.shape)

    @functools.cached_property
    def latent_term(self) -> LatentTerm:
        """Return the native projection and latent density of such a prior."""
        if isinstance(self.posterior.prior, LatentTerm):
            return self.posterior.prior
        term = latent_term(self.model.prior, self.model.shape, self.posterior.prior)
        term.attach(self.state)
        return term

    @property
    def has_own_blocks(self) -> bool:
        """Tell whether the prior keeps something beside x that would have to follow it."""
        usual = {"x", "centred_intercept", *self.parameters, *self.noise_blocks}
        others = self.state.arrays.keys() - usual
        is_kept = any(not name.startswith(("memory.", "statistic.")) for name in others)
        return is_kept or self.model.prior_traits.hidden_blocks

    @property
    def is_sparse_by_entry(self) -> bool:
        """Tell whether another part's move may zero one entry: not so in a group or a ball."""
        prior, has_zeros = self.model.prior, self.model.prior_traits.exact_zeros
        if self.has_own_blocks or not (has_zeros and offers(prior, NativeLatent)):
            return False
        term = prior.native_latent()
        term.bind("prior", self.model.shape, self.posterior.prior.values.tolist())
        return term.entrywise

    @functools.cached_property
    def stand_in(self) -> StandIn:
        """Return the move that keeps Gaussian `weights` and `data` in place of the likelihood.

        That needs a gradient, and a link or a curvature. It must precede the moves that read it.
        """
        if sketch := self.model.sketch:
            return StandIn(self.posterior, self.added, sketch.weights, sketch.data)
        y = self.model.y
        assert y is not None
        weights = np.full(y.shape, self.model.y_scale**-2)
        return StandIn(self.posterior, self.added, weights, 0 * y if self.added is None else y)

    @property
    def warming_up(self) -> bool:
        return self.state.iteration < self.state.warmup

    @property
    def prior(self) -> Prior:
        """Return the prior at the present values of its parameters."""
        return with_fields(self.model.prior, **self._values("prior"))

    @property
    def likelihood(self) -> Likelihood | None:
        """Return the likelihood at the present values of its parameters."""
        return with_fields(self.model.likelihood, **self._values("likelihood"))

    def _values(self, role: Role) -> dict[str, float]:
        return {
            inferred.field: float(self.state.arrays[name])
            for name, inferred in self.model.inferred.items()
            if inferred.role == role
        }

    def log_density(self, x: Array) -> float:
        """Return the log posterior of x given the other blocks, up to a constant."""
        return self._target.call_log_density(x)

    def gradient(self, x: Array) -> Array:
        """Return the gradient of `log_density`."""
        return self._target.call_gradient(x)

    def target(self) -> Target:
        """Return the density that a generic native move should run on.

        Under a prior with `pull_back` it is that of the latent vector, scaled so that a step
        of about 1 suits every entry. If x has bounds, it is that of an unbounded vector in the
        same units.
        """
        model = self.model
        if not has(model.prior, "pull_back"):
            low, high = model.bounds
            if math.isinf(low) and math.isinf(high):
                return Target(self.posterior)
            if self.bounded_target is None:
                spreads = np.minimum(covariance_factor(model, dense=False), (high - low) / 4)
                self.bounded_target = BoundedTarget(self.posterior, low, high, spreads)
            return self.bounded_target
        if self.latent_target is None:
            known = model.y is not None and has(model.likelihood, "curvature")
            known = known and model.sketch is None
            self.latent_target = LatentTarget(
                self.posterior,
                self.latent_term,
                column_squares(model),
                model.x_scale,
                math.nan if known else noise_weight(model),
            )
        return self.latent_target

    def block(self, name: str, shape: Shape = (), *, recorded: bool = False) -> Array:
        """Return a named block, making it if it is new. A recorded one goes to the draws."""
        return self.state.block_array(name, shape, recorded)

    def memory(self, name: str, shape: Shape = ()) -> Array:
        """Return new private, zeroed memory."""
        return self.state.memory_array(name, shape)

    def statistic(self, name: str) -> Array:
        """Return a new one-number array whose value is reported with every draw."""
        return self.state.statistic_array(name)

    def move(
        self, function: Callable[[], object], updates: Sequence[str] = ("x",), label: str = "a move"
    ) -> Move:
        """Wrap a function that changes these blocks in place."""
        return PythonMove(self.posterior, updates, function, label)
