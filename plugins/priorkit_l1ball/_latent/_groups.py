"""The group l1-ball prior."""

import math
import numbers
from typing import Any, ClassVar

import attrs
import numpy as np
from numpy.typing import NDArray

from priorkit import InputError, parameter
from priorkit.contracts import Slabs
from priorkit.plugin import Array, Chain, Model, Problem, Shape
from priorkit_ext.l1ball.latent.native import DrawGroupSlabs, GroupTerm, SlabTerm, length_quantile
from priorkit_ext.move import Move
from priorkit_l1ball._latent import _group_gibbs
from priorkit_l1ball._latent._ball import (
    BASES,
    base_choice,
    optional_length,
    sparse_scale,
    suit_parameters,
    with_short_paths,
)
from priorkit_l1ball._latent._group_start import generous_fit
from priorkit_l1ball._latent._pursuit import pursuit
from priorkit_l1ball._latent._separable import SeparableBall


def _as_groups(given: Any) -> Any:
    if given is None or (isinstance(given, numbers.Integral) and not isinstance(given, bool)):
        return given
    try:
        labels = np.array(given)
        if labels.dtype.kind == "O" and all(isinstance(label, str) for label in labels.flat):
            labels = labels.astype(str)
    except ValueError:
        labels = np.array(None)
    if labels.ndim == 0 or labels.dtype.kind not in "biufU" or np.any(labels != labels):
        raise InputError(
            "groups must be a number or a name for each entry of x, or one whole number for the "
            f"size of every group, not {given!r:.80}"
        )
    labels.flags.writeable = False
    return labels


@attrs.frozen(eq=False)
class GroupBall(SeparableBall):
    """Whole groups of entries are zero together: the ball of the sum of the groups' lengths.

    Xu and Duan (2022), section 4. The projection shortens each group of a latent vector by a
    threshold. Give one of radius, threshold and zero_fraction. By default zero_fraction is
    inferred under Beta(g, 1) for g groups. It gives each size of group its own threshold, so that
    large groups are no likelier than small ones; a radius or a threshold treats all alike.
    `gibbs` serves Gaussian noise, its scale mixtures and huber, without a radius; `nuts` the rest.
    """

    scale: float = parameter(
        support="positive", units="x", default=sparse_scale, doc="The scale of the base."
    )
    radius: float | None = optional_length("The bound on the sum of the groups' lengths.")
    threshold: float | None = optional_length("How much each group is shortened.")
    zero_fraction: float | None = parameter(
        support="unit", default=None, doc="The probability that a group is zero."
    )
    base: str = base_choice("laplace", ("laplace", "gaussian"))
    groups: Any = attrs.field(
        default=None,
        converter=_as_groups,
        metadata={
            "doc": "A label for each entry of x, or the size of consecutive groups. "
            "By default each row of a matrix is a group."
        },
    )

    follows_data: ClassVar[bool] = True
    keeps_positive: ClassVar[bool] = True

    def labels(self, shape: Shape) -> NDArray[np.intp]:
        """Return the group of each entry, counted from 0."""
        size = math.prod(shape)
        if isinstance(self.groups, np.ndarray):
            if self.groups.shape not in (shape, (size,)):
                raise InputError(
                    f"groups has shape {self.groups.shape} but x has shape {shape}: "
                    "it needs one label for each entry"
                )
            return np.unique(self.groups.ravel(), return_inverse=True)[1]
        if self.groups is None and len(shape) < 2:
            raise InputError("x is a vector, so give groups: a label for each entry, or a size")
        width = shape[-1] if self.groups is None else int(self.groups)
        if width < 1 or size % width:
            raise InputError(f"the {size} entries of x do not divide into groups of {width}")
        return np.arange(size) // width

    def prepare(self, problem: Problem) -> "GroupBall":
        if problem.positive and self.radius is not None:
            raise InputError("`positive` needs a threshold or a zero_fraction, not a radius")
        return self._sparse_by_default(int(self.labels(problem.shape).max()) + 1)

    def native(self) -> GroupTerm | SlabTerm:
        return SlabTerm(self.native_latent()) if self.radius is None else self.native_latent()

    def native_latent(self) -> GroupTerm:
        return GroupTerm(BASES[self.base], self.labels)

    log_density = SeparableBall._log_density
    gradient = SeparableBall._gradient

    def _lengths(self, x: Array) -> Array:
        return np.sqrt(np.bincount(self.labels(x.shape), x.ravel() ** 2))

    def ball_norm(self, x: Array) -> float:
        return float(self._lengths(x).sum())

    def _subgradient(self, x: Array) -> Array:
        lengths = self._lengths(x)[self.labels(x.shape)].reshape(x.shape)
        return x / np.where(lengths > 0, lengths, 1)

    def _threshold_for(self, x: Array) -> float | Array:
        if self.zero_fraction is None:
            return super()._threshold_for(x)
        labels, base = self.labels(x.shape), BASES[self.base]
        cuts = [length_quantile(base, width, self.zero_fraction) for width in np.bincount(labels)]
        return np.asarray(self.scale * np.take(cuts, labels)).reshape(x.shape)

    def start(self, chain: Chain, x_is_given: bool) -> None:
        """Start with too many groups: a needless one soon leaves, but a missing one may hide."""
        if isinstance(term := chain.posterior.prior, SlabTerm):
            term.positive = chain.model.positive
        super().start(chain, x_is_given)
        if x_is_given or self.radius is not None:
            return
        labels = self.labels(chain.model.shape)
        fit = pursuit(chain.model, labels, chain.rng)
        if fit is None and not self.gibbs_refusal(chain.model):
            fit = generous_fit(chain.model, labels)
        if fit is None:
            return
        chain.x[...] = (np.abs(fit) if chain.model.positive else fit).reshape(chain.model.shape)
        chain.posterior.mark_moved()
        suit_parameters(chain)
        chain.given |= {"x"}

    def slabs_refusal(self, model: Model) -> str | None:
        if self.radius is not None:
            return "it needs a threshold or a zero_fraction, not a radius"
        return None

    def slabs(self, chain: Chain) -> Slabs:
        labels = self.labels(chain.model.shape)
        precisions, log_odds = np.ones(len(labels)), np.zeros(labels.max() + 1)
        draw = DrawGroupSlabs(chain.posterior, precisions, log_odds)
        return Slabs(labels, precisions, log_odds, np.zeros(len(log_odds) + 1), draw)

    def gibbs_refusal(self, model: Model) -> str | None:
        return self.slabs_refusal(model) or _group_gibbs.refusal(model, self.labels(model.shape))

    def gibbs_moves(self, chain: Chain) -> list[Move]:
        lengths = ["prior.scale"] if self.threshold is None else ["prior.scale", "prior.threshold"]
        return _group_gibbs.moves(chain, self.labels(chain.model.shape), lengths)

    @staticmethod
    def check_cases() -> list[dict[str, object]]:
        # The third group is nearly the sum of the first two, so sets of two and three are tried.
        linked = np.random.default_rng(0).normal(size=(40, 5)) / 4
        linked[:, 3] = 0.7 * (linked[:, 0] + linked[:, 1]) + 0.1 * linked[:, 3]
        groups, spread = [0, 1, 0, 2, 2], {"name": "gamma", "shape": 4, "rate": 3}
        gibbs: list[dict[str, object]] = [
            {"prior": {"groups": groups}, "operator": linked},
            {
                "prior": {"groups": groups, "base": "gaussian", "threshold": spread},
                "operator": linked,
                "likelihood": "student-t",
            },
            {"prior": {"groups": [0, 0, 1, 0]}, "operator": "identity", "shape": (4,)},
            {"prior": {"groups": [0, 1, 0]}},
            {
                "prior": {"groups": [0, 0, 1, 0]},
                "operator": "identity",
                "shape": 4,
                "positive": True,
            },
            {"prior": {"groups": [0, 0, 0, 1, 0]}, "operator": linked, "positive": True},
            {"prior": {"groups": groups}, "operator": linked, "likelihood": "huber"},
        ]
        return [
            *({**case, "proposal": "gibbs"} for case in gibbs),
            *with_short_paths(
                {"prior": {"groups": [0, 1, 0]}},
                {"prior": {"groups": 2, "radius": 1.5, "base": "gaussian"}, "shape": (4,)},
            ),
        ]
