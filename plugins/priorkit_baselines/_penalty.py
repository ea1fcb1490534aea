"""Where a solver's penalty comes from: the user, the model, or a target."""

import math
from collections.abc import Callable, Iterable
from typing import Any, ClassVar

import attrs

from priorkit import InputError
from priorkit.plugin import Array, Model, Run, at_most_one, number, warn
from priorkit_baselines._figures import Figures, refuse_without_data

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
        return refuse_without_data(model)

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


def settled(run: Run, role: str) -> Any:
    """Return the prior or the likelihood, with inferred parameters at their posterior means."""
    component = getattr(run.model, role)
    means = {
        inferred.field: float(run.draws[name].mean())
        for name, inferred in run.model.inferred.items()
        if inferred.role == role and name in run.draws
    }
    return attrs.evolve(component, **means) if means else component


def require_known(solver: str, run: Run, names: Iterable[str], *, or_target: bool = True) -> None:
    """Refuse parameters that are left to be inferred when there is no chain to infer them."""
    if unknown := [name for name in names if name not in run.draws]:
        other = "; or give the estimator a penalty, target_snr_db or target_papr" * or_target
        raise InputError(
            f"{solver} needs {' and '.join(unknown)}, which solve cannot infer: fix "
            f"{'each' if len(unknown) > 1 else 'it'} at a number{other}; or use sample, where "
            "the solver takes the posterior means."
        )


def noise_variance(solver: str, run: Run) -> float:
    """Return the variance of the noise, for a penalty that the model sets."""
    require_known(solver, run, run.model.inferred)
    return float(1 / settled(run, "likelihood").noise_precision())
