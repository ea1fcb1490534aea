"""Where a solver's penalty comes from: the user, the model, or a target."""

import math
from collections.abc import Callable
from typing import ClassVar

import attrs

from priorkit.plugin import Array, Model, at_most_one, number, warn
from priorkit_baselines._figures import Figures, refuse_squares

#: A search for a target moves the penalty by this factor, at most this many times.
_FACTOR, _MOST_MOVES = 4.0, 24
_NEAR = 1e-3  # a target is met within this many dB, or this much PAPR


@attrs.frozen(kw_only=True)
class Penalised:
    """A solver of |y - H x|^2 / 2 + penalty * (a measure of x)."""

    penalty: float | None = number(
        None, above=0, doc="Fixes the penalty. Without it or a target, the model sets it."
    )
    target_snr_db: float | None = number(
        None, above=0, below=200, doc="Tunes the penalty until |y|^2 / |y - H x|^2 is this, in dB."
    )
    target_papr: float | None = number(
        None, above=1, doc="Tunes the penalty until max(x^2) / mean(x^2) is this."
    )

    needs_draws: ClassVar[bool] = False

    def __attrs_post_init__(self) -> None:
        at_most_one(self, "penalty", "target_snr_db", "target_papr")

    def refusal(self, model: Model) -> str | None:
        return refuse_squares(model)

    @property
    def targeted(self) -> bool:
        return self.target_snr_db is not None or self.target_papr is not None

    @property
    def follows_model(self) -> bool:
        return self.penalty is None and not self.targeted

    def _excess(self, figures: Figures, x: Array) -> float:
        """Return by how much x passes the target. It tends to grow as the penalty falls."""
        if self.target_snr_db is not None:
            return min(figures.snr_db(x), 400) - self.target_snr_db
        return figures.papr(x) - (self.target_papr or 0)

    def _search(self, figures: Figures, solve: Callable[[float], Array], start: float) -> float:
        """Return the penalty whose solution meets the target, or else comes nearest."""
        from scipy import optimize

        seen: dict[float, float] = {}
        sizes: dict[float, float] = {}

        def excess(log_penalty: float) -> float:
            if log_penalty not in seen:
                x = solve(math.exp(log_penalty))
                seen[log_penalty], sizes[log_penalty] = self._excess(figures, x), float(x @ x)
            return seen[log_penalty]

        first, step = math.log(start), math.log(_FACTOR)
        step = math.copysign(step, excess(first))
        # Where the prior favours sparsity the PAPR runs the other way, so look both ways.
        for move in (step, -step):
            near = first
            for _ in range(_MOST_MOVES):
                far = near + move
                if excess(near) * excess(far) <= 0:
                    root = optimize.brentq(excess, near, far, xtol=1e-7, disp=False)
                    return math.exp(root)
                still = abs(sizes[far] - sizes[near]) < 1e-6 * sizes[near]
                if still and abs(excess(far) - excess(near)) < 0.01 * _NEAR:  # the path has ended
                    break
                near = far
        return math.exp(min(seen, key=lambda point: abs(seen[point])))

    def _check_target(self, solver: str, figures: Figures, x: Array) -> None:
        if self.targeted and abs(excess := self._excess(figures, x)) > _NEAR:
            name = "target_papr" if self.target_snr_db is None else "target_snr_db"
            target = getattr(self, name)
            warn(
                f"{solver} found no penalty that gives {name} = {target:g}; "
                f"the estimate has {target + excess:.4g}."
            )
