"""The prior, laid out for one problem."""

import math

import attrs
import numpy as np

from priorkit import InputError
from priorkit.plugin import Array
from priorkit_ext.hierarchical_id.native import FLOOR
from priorkit_ext.state import State
from priorkit_hierarchical_id._tree import Indices

LOG_FLOOR = math.log(FLOOR)


@attrs.frozen(eq=False, kw_only=True)
class Hierarchy:
    """The arrays that scales.pxd describes. Levels are numbered from 0 with no gap."""

    parents: Indices
    levels: Indices
    gains: Array
    rate: float
    unit_mass: bool
    normalised: bool
    shrinkage_shape: float
    shrinkage_rate: float
    positive: bool
    children: Indices = attrs.field(init=False)
    first_child: Indices = attrs.field(init=False)
    #: Level by level, the entries that have a mass.
    generations: list[Indices] = attrs.field(init=False)

    @children.default
    def _children(self) -> Indices:
        return np.argsort(self.parents, kind="stable")[np.count_nonzero(self.parents < 0) :]

    @first_child.default
    def _first_child(self) -> Indices:
        return np.searchsorted(self.parents[self.children], np.arange(len(self.parents) + 1))

    @generations.default
    def _generations(self) -> list[Indices]:
        order = np.argsort(self.levels, kind="stable")
        groups = np.split(order, np.cumsum(np.bincount(self.levels))[:-1])
        return [nodes for nodes in groups if self.gains[nodes[0]]]

    @property
    def level_count(self) -> int:
        return int(self.levels.max()) + 1

    def by_height(self) -> tuple[Indices, Indices]:
        """Return the entries that have a mass, leaves first, and where each height starts."""
        heights = np.zeros(len(self.parents) + 1, np.intp)  # the last is for a root's parent
        for nodes in reversed(self.generations):
            np.maximum.at(heights, self.parents[nodes], heights[nodes] + 1)
        nodes = np.flatnonzero(self.gains)
        starts = np.cumsum(np.bincount(heights[nodes], minlength=1))
        return nodes[np.argsort(heights[nodes], kind="stable")], np.append(0, starts)

    def blocks(self, state: State) -> tuple[Array, Array]:
        """Return a chain's log masses and level scales."""
        return (
            state.block_array("prior.log_mass", self.levels.shape),
            state.block_array("prior.level_scale", (self.level_count,), True),
        )

    def shapes(self, nodes: Indices, masses: Array) -> Array:
        """Return the shapes of these nodes' gamma priors."""
        parents = self.parents[nodes]
        return self.gains[nodes] * np.where(parents < 0, 1, masses[parents])

    def level_means(self, values: Array) -> Array:
        return np.bincount(self.levels, values) / np.bincount(self.levels)

    def scales_near(self, x: Array, typical: float) -> tuple[Array, Array]:
        """Return masses, none of them tiny, and level scales that suit x."""
        spreads = np.sqrt(self.level_means((x / typical) ** 2)) * typical
        level_scales = np.where(spreads > 0, spreads, typical) / math.sqrt(2)
        masses = np.where(self.gains > 0, 0.1 + np.abs(x) / level_scales[self.levels], 1)
        if self.unit_mass:
            for nodes in self.generations:
                total = masses[nodes].sum()
                masses[nodes] /= total
                level_scales[self.levels[nodes[0]]] *= math.sqrt(total)
        return masses, level_scales

    def draw(self, noise_sd: float, rng: np.random.Generator) -> tuple[Array, Array, Array]:
        """Return x, the log masses and the level scales, drawn from the prior."""
        size = len(self.levels)
        log_masses, masses = np.zeros(size), np.ones(size)
        for nodes in self.generations:
            logs = _log_gamma_draws(self.shapes(nodes, masses), rng) - math.log(self.rate)
            if self.normalised:
                logs -= np.logaddexp.reduce(logs)
            log_masses[nodes] = np.maximum(logs, LOG_FLOOR)
            masses[nodes] = np.where(logs > LOG_FLOOR, np.exp(logs), 0)
        logs = _log_gamma_draws(np.full(self.level_count, self.shrinkage_shape), rng)
        # The same cut-off as in a sweep, where it is explained.
        widths = np.exp(np.minimum(-0.5 * logs, math.log(1e50)))
        level_scales = noise_sd * math.sqrt(self.shrinkage_rate) * widths
        variances = np.where(self.gains > 0, 2 * masses * rng.standard_exponential(size), 1)
        x = level_scales[self.levels] * np.sqrt(variances) * rng.standard_normal(size)
        return np.abs(x) if self.positive else x, log_masses, level_scales


def _log_gamma_draws(shapes: Array, rng: np.random.Generator) -> Array:
    with np.errstate(divide="ignore"):  # a shape of 0 gives a mass of 0
        drops = rng.standard_exponential(len(shapes)) / shapes
    return np.log(rng.standard_gamma(shapes + 1)) - drops


def lay_out(
    parents: Indices,
    levels: Indices,
    concentration: float | None,
    is_tree: bool,
    shrinkage: tuple[float, float],
    positive: bool,
) -> Hierarchy:
    """Return the hierarchy of this concentration, where None stands for unit mass."""
    if concentration is not None:
        gains = np.where(levels > 0, concentration, 0.0)
    elif is_tree:
        broods = np.bincount(parents[parents >= 0], minlength=len(parents))
        barren = (broods == 0) & (levels > 0) & (levels < levels.max())
        if barren.any():
            raise InputError(
                '"unit-mass" hands all of a level\'s mass to the next, but coefficient '
                f"{barren.argmax()} has no child: give a number as the concentration"
            )
        siblings = np.where(parents < 0, np.count_nonzero(levels == 1), broods[parents])
        gains = (levels > 0) / np.maximum(siblings, 1)
    else:
        levels, gains = np.ones_like(levels), np.full(len(levels), 1 / len(levels))
    return Hierarchy(
        parents=parents,
        levels=np.unique(levels, return_inverse=True)[1],
        gains=gains,
        rate=concentration or 1.0,
        unit_mass=concentration is None,
        normalised=concentration is None and is_tree,
        shrinkage_shape=shrinkage[0],
        shrinkage_rate=shrinkage[1],
        positive=positive,
    )
