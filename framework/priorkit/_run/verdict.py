"""Judges a run from its scalars and a few dozen well-chosen coordinates."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from priorkit._foundations.types import Array
from priorkit._model.whole import Part
from priorkit._registry.components import label
from priorkit._registry.validation import traits_of
from priorkit._results.diagnostics import ess_and_rhat
from priorkit._results.record import Verdict, coordinate_name
from priorkit._run.plan import Plan
from priorkit._run.trace import own_arrays
from priorkit.contracts import Proposal, Remarks, offers


class Limits(NamedTuple):
    rhat: float
    ess: float


FIRST_LIMITS = Limits(1.05, 100)
#: A run that has failed once could pass the same limits by luck, if it were judged often enough.
LATER_LIMITS = Limits(1.03, 200)
# A coordinate that is almost always exactly 0 has too few other values to judge.
_SMALLEST_NONZERO_SHARE = 0.05
_WATCHED_OF_EACH_KIND = 8


def watched_coordinates(x: Array, in_view: NDArray[np.bool_] | None) -> NDArray[np.intp]:
    """Pick from x (chain, draw, coordinate) the largest, widest and most disputed coordinates."""
    few = x[:, :: max(1, x.shape[1] // 50, x.size // 4_000_000)]
    busy = np.flatnonzero((few != 0).mean(axis=(0, 1)) >= _SMALLEST_NONZERO_SHARE)
    busy = busy if in_view is None else busy[in_view.ravel()[busy]]
    few = few[:, :, busy]
    spread = few.std(axis=(0, 1))
    dispute = few.mean(axis=1).std(axis=0) / np.where(spread > 0, spread, 1)
    picks = [
        np.argsort(-merit, kind="stable")[:_WATCHED_OF_EACH_KIND]
        for merit in (np.abs(few.mean(axis=(0, 1))), spread, dispute)
    ]
    return np.asarray(busy[np.unique(np.concatenate(picks))])


def _still(plan: Plan, draws: Mapping[str, Array], stats: Mapping[str, Array]) -> list[str]:
    problems = []
    for part in plan.whole.named_parts:
        x, traits = _flat_x(draws, part), part.model.prior_traits
        still = (stats[part.full_name("squared_jump")] > 0).mean(axis=1) < 0.01
        if still.any() and x is not None and traits.exact_zeros:
            # An empty model may well stay empty.
            still &= np.count_nonzero(x.any(axis=2), axis=1) > 0.5 * x.shape[1]
        if still.any() and not traits.may_rest:  # as the weights of a one-part mixture do
            where = f" in part {part.name!r}" if part.name else ""
            problems.append(
                f"{still.sum()} of {len(still)} chains stand still{where}, moving in under 1% of "
                "draws: try a longer warmup, another proposal, or another init."
            )
    return problems


def _divergent(stats: Mapping[str, Array]) -> list[str]:
    counts = [stats[name] for name in stats if name.rpartition(".")[2].startswith("diverging")]
    total = int(sum(count.sum() for count in counts))
    if total == 0:
        return []
    return [
        f"{total} trajectories diverged, so the draws may miss part of the posterior: "
        "raise the proposal's target_acceptance, or try a Gibbs proposal."
    ]


def _biased(proposals: list[Proposal]) -> list[str]:
    return [
        f"The {label('proposal', proposal)} is biased by design."
        for proposal in proposals
        if traits_of(proposal, "proposal").biased
    ]


def _uninformed(part: Part) -> list[str]:
    """Name the columns of the user's matrix that cannot affect the fit."""
    model = part.reported
    if model.y is None or model.basis is not None or model.operator_name:
        return []
    if model.physical is None or model.physical.matrix is None:
        return []
    idle = np.flatnonzero(model.operator.column_squares() == 0)
    names = [_entry_name(part, int(index)) for index in idle[:5]]
    listed = ", ".join(names) + (f" and {len(idle) - 5} more" if len(idle) > 5 else "")
    kind = "constant" if model.intercept else "zero"
    kind = "one that flat terms explain" if model.data_change else kind
    return [f"Only the prior informs {listed}, whose column is {kind}."] if names else []


def _diagnose(
    plan: Plan, draws: Mapping[str, Array], stats: Mapping[str, Array]
) -> tuple[list[str], Array, Array]:
    """Return the names of the watched quantities, their ESS and their R-hat."""
    parts = plan.whole.named_parts
    scalars = {name: array for name, array in draws.items() if array.ndim == 2}
    followed = tuple(part.full_name("x[") for part in parts)
    for name, array in stats.items():
        if name == "lp" or (
            name.startswith(followed) and np.mean(array != 0) >= _SMALLEST_NONZERO_SHARE
        ):
            scalars[name] = array
    names, groups = list(scalars), [np.stack(list(scalars.values()), axis=2)]
    for part in parts:
        if (x := _flat_x(draws, part)) is not None:
            picks = watched_coordinates(x, part.physical.in_view)
            names += [_entry_name(part, int(index)) for index in picks]
            groups.append(x[:, :, picks])
    ess, rhat = np.concatenate([ess_and_rhat(group) for group in groups], axis=1)
    return names, ess, rhat


def _entry_name(part: Part, index: int) -> str:
    return part.full_name(coordinate_name(index, part.model.signal_shape, part.model.labels))


def _flat_x(draws: Mapping[str, Array], part: Part) -> Array | None:
    x = draws.get(part.full_name("x"))
    return None if x is None else x.reshape(*x.shape[:2], -1)


def _limits(plan: Plan) -> Limits:
    return LATER_LIMITS if plan.earlier else FIRST_LIMITS


def mixing(
    plan: Plan, draws: Mapping[str, Array], stats: Mapping[str, Array]
) -> tuple[float, float]:
    """Return the largest R-hat and the least ESS, as the verdict would."""
    _, ess, rhat = _diagnose(plan, draws, stats)
    return float(np.fmax.reduce(rhat)), float(np.fmin.reduce(ess))


def may_pass_later(
    plan: Plan, verdict: Verdict, draws: Mapping[str, Array], stats: Mapping[str, Array]
) -> bool:
    """Tell whether a run has a problem that more iterations can mend.

    Divergences are none: a longer run that happens to have none has only missed the region again.
    """
    if verdict.converged:
        return False
    if _still(plan, draws, stats):
        return not plan.earlier  # tuning them again is worth one try
    limits = _limits(plan)
    return verdict.largest_rhat > limits.rhat or verdict.smallest_ess < limits.ess


def judge(
    plan: Plan, draws: Mapping[str, Array], stats: Mapping[str, Array], notice: str | None
) -> Verdict:
    """Return the verdict, each of whose problems says what to try."""
    chains, length = stats["lp"].shape
    names, ess, rhat = _diagnose(plan, draws, stats)
    problems = _still(plan, draws, stats) + _divergent(stats)
    if length < plan.draws:
        problems.insert(0, f"The run was stopped after {length} of {plan.draws} draws a chain.")
    largest_rhat, smallest_ess = float(np.fmax.reduce(rhat)), float(np.fmin.reduce(ess))
    limits = _limits(plan)
    if length < 4:
        problems.append("There are too few draws to judge convergence: raise draws.")
    elif largest_rhat > limits.rhat:
        who = "The chains disagree" if chains > 1 else "The halves of the chain disagree"
        advice = "" if plan.open_ended else ": raise warmup and draws, or try another proposal"
        problems.append(
            f"{who} (R-hat {largest_rhat:.4g} for {names[np.nanargmax(rhat)]}, above "
            f"{limits.rhat}){advice}."
        )
    elif smallest_ess < limits.ess:
        advice = (
            f": raise draws or thin at least {np.ceil(2 * limits.ess / smallest_ess):.0f}-fold, "
            "or try another proposal"
        )
        problems.append(
            f"The draws are worth only {smallest_ess:.0f} independent ones for "
            f"{names[np.nanargmin(ess)]}{'' if plan.open_ended else advice}."
        )
    notes = []
    for each in plan.named_parts:
        notes += _biased(each.proposals) + _uninformed(each.part)
        own = own_arrays(draws, each.part), own_arrays(stats, each.part)
        for component in (each.part.model.prior, *each.proposals):
            if offers(component, Remarks) and (remark := component.remark(*own)):
                notes.append(f"Part {each.part.name!r}: {remark}" if each.part.name else remark)
    if outcomes := plan.whole.settings.get("outcomes"):
        notes.append(f"In y, {outcomes[0]!r} counts as 0 and {outcomes[1]!r} as 1.")
    notes += [notice] if notice else []
    return Verdict(tuple(problems), largest_rhat, smallest_ess, tuple(notes))
