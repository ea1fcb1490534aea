"""A search for the subsets of columns that no single addition, removal or swap improves.

It climbs from three kinds of fit: empty, least squares and reweighted. Around each good mode it
then adds pairs and triples, and bans each member in turn to see what could stand in for it.
"""

import itertools
import math
from collections.abc import Iterable, Iterator

import numpy as np

from priorkit_l1ball._sparse._modes._crowded import crowded_columns, significant_columns
from priorkit_l1ball._sparse._modes._regression import Fit, Regression, Subset
from priorkit_l1ball._sparse._modes._together import Dependence, helpful_sets, random_pair

#: A mode whose score is further than this below the best is taken to be negligible.
PLAUSIBLE = 6.0
# A mode this close to the best is explored as well.
_RIVAL = 2.0
# A set that is added may cost this much, since the climb that follows can win it back.
_DETOUR = 8.0
_MOST_STEPS, _MOST_EXPLORED = 200, 8
_MOST_WORK = 1e9
_NONE: Subset = frozenset()


def _steps(fit: Fit, banned: Subset) -> Iterator[Subset]:
    """Yield the most promising subsets near a fit. Large fits first try many changes at once."""
    coefficients, squares, products = fit.remainders
    members, variances = np.array(fit.members, np.intp), fit.inverse.diagonal()
    gains, losses = products**2 / squares, fit.losses
    gains[list(banned)] = 0
    clear = 2 * math.log(fit.regression.size) * fit.noise_sd**2
    if (many := len(members) // 4) > 1:
        weak, strong = np.argsort(losses)[:many], np.argsort(-gains)[:many]
        yield fit.subset.difference(members[weak[losses[weak] < clear / 2]].tolist())
        yield fit.subset.union(strong[gains[strong] > 2 * clear].tolist())
    if gains.max() > fit.least_gain(1, fit.score - 1):
        yield fit.subset | {int(gains.argmax())}
    if not fit.members:
        return
    if losses.min() < 60 * fit.noise_sd**2:
        yield fit.subset - {fit.members[losses.argmin()]}
    # Without a member, each column gets back what that member explained of it.
    shares = coefficients / variances[:, None]
    swaps = (products + shares * fit.values[:, None]) ** 2 / (squares + shares * coefficients)
    swaps[:, list(banned)] = 0
    leaving = int((swaps.max(axis=1) - losses).argmax())
    if swaps[leaving].max() > losses[leaving]:
        yield fit.subset - {fit.members[leaving]} | {int(swaps[leaving].argmax())}


class Search:
    def __init__(self, regression: Regression, known: Dependence) -> None:
        self._regression, self._known = regression, known
        self._scores: dict[Subset, float] = {}
        self._climbed: set[Subset] = set()
        self._modes: dict[Subset, Fit] = {}

    def modes(self) -> list[Fit]:
        """Return the modes in the order found. The first is the one that greedy steps reach."""
        self._visit(())
        self._visit(significant_columns(self._regression))
        self._visit(crowded_columns(self._best()))
        self._explore_best()
        best = self._best()
        self._roam()
        if self._best() is not best:
            self._explore_best()
        return list(self._modes.values())

    def _near_best(self, gap: float) -> list[Fit]:
        floor = self._best().score - gap
        return [fit for fit in self._modes.values() if fit.score > floor]

    def _explore_best(self) -> None:
        """Explore each new best mode, and its rivals as far as the work allows."""
        explored: list[Fit] = []
        limit = self._regression.work + _MOST_WORK
        for _ in range(_MOST_STEPS):
            rivals = self._near_best(_RIVAL)
            explored = [fit for fit in explored if fit in rivals]
            waiting = [fit for fit in rivals if fit not in explored]
            spent = len(explored) >= _MOST_EXPLORED or self._regression.work > limit
            if not waiting or (explored and spent):
                return
            mode = max(waiting, key=lambda fit: fit.score)
            self._explore(mode, _NONE.union(*(fit.subset for fit in explored)))
            explored.append(mode)

    def _roam(self) -> None:
        """Climb from random changes to the modes, for longer the more of them there are.

        This iterated local search serves where thousands of columns make modes abound.
        """
        regression, rng = self._regression, np.random.default_rng(0)
        rounds_a_mode = min((regression.size / 500) ** 2, 100)
        limit = regression.work + 10 * _MOST_WORK
        for done in itertools.count(1):
            near = self._near_best(_DETOUR)
            if done > rounds_a_mode * (len(near) - 1) or regression.work > limit:
                return
            scores = np.array([fit.score for fit in near])
            fit = near[np.argmax(scores / 2 + rng.gumbel(size=len(near)))]
            weakest = np.argsort(fit.losses * rng.lognormal(0, 0.7, len(fit.members)))
            fit = Fit(regression, [fit.members[k] for k in weakest[rng.integers(5) :]])
            for _ in range(rng.integers(1, 3)):
                if fit.score > -math.inf:
                    fit = Fit(regression, fit.subset | random_pair(fit, rng))
            if fit.score > scores.max() - 2 * _DETOUR:
                self._ascend(fit)

    def _best(self) -> Fit:
        return max(self._modes.values(), key=lambda fit: fit.score)

    def _above(self, subset: Subset, score: float) -> Fit | None:
        """Return the fit of a subset if it beats a score."""
        if self._scores.get(subset, math.inf) <= score:
            return None
        fit = Fit(self._regression, subset)
        self._scores[subset] = fit.score
        return fit if fit.score > score else None

    def _climb(self, fit: Fit, banned: Subset = _NONE) -> Fit | None:
        """Return the top, or None on joining the path of an earlier climb without bans."""
        for _ in range(_MOST_STEPS):
            if not banned:
                if fit.subset in self._climbed:
                    return None
                self._climbed.add(fit.subset)
            trials = (self._above(subset, fit.score) for subset in _steps(fit, banned))
            if (better := next(filter(None, trials), None)) is None:
                break
            fit = better
        return fit

    def _visit(self, columns: Iterable[int], floor: float = -math.inf) -> None:
        subset = frozenset(columns)
        if subset not in self._climbed and (fit := self._above(subset, floor)):
            self._ascend(fit)

    def _ascend(self, fit: Fit) -> None:
        if top := self._climb(fit):
            self._modes[top.subset] = top

    def _add_sets(self, fit: Fit, banned: Subset, floor: float) -> None:
        for columns in helpful_sets(fit, self._known, banned, floor):
            self._visit(fit.subset | columns, floor)

    def _widened(self, mode: Fit) -> Fit:
        """Add the columns that nearly belong, for they may be what a pair or triple lacks."""
        fit = mode
        for _ in range(2):
            _, squares, products = fit.remainders
            wider = Fit(self._regression, fit.subset | {int((products**2 / squares).argmax())})
            if wider.score < mode.score - PLAUSIBLE:
                break
            fit = wider
        return fit

    def _explore(self, mode: Fit, seen: Subset) -> None:
        """Look around a mode for explanations that use none of the rival columns `seen` so far."""
        floor, limit = mode.score - _DETOUR, self._regression.work + 3 * _MOST_WORK
        self._add_sets(mode, seen - mode.subset, floor)
        if not seen and (wider := self._widened(mode)) is not mode:
            self._add_sets(wider, _NONE, wider.score - _DETOUR)
        # Members that other columns resemble are the likeliest to have stand-ins.
        for member in sorted(mode.subset - seen, key=lambda j: -self._known.closeness[j]):
            if self._best().score > mode.score + _RIVAL or self._regression.work > limit:
                return
            banned = seen - mode.subset | {member}
            without = self._above(mode.subset - {member}, -math.inf)
            if without and (top := self._climb(without, banned)):
                if top is not without:
                    self._visit(top.subset, floor - _DETOUR)
                self._add_sets(top, banned, floor)
