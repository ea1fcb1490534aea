"""The 3MH proposal: its settings, and which of its three forms serves a model."""

import math
from typing import ClassVar

import attrs

from priorkit.contracts import Score
from priorkit.plugin import Chain, Model, at_most_one, choice, number
from priorkit_ext.move import Move
from priorkit_mm_metric._majorized import by_entries, by_rows
from priorkit_mm_metric._majorized.all_at_once import Majorant, joint_moves

# The paper tunes its step to an acceptance rate between 0.3 and 0.6.
_TARGET_ACCEPTANCE = 0.5
# Beyond this many unknowns, paths of gradient steps cost more than a sweep mixes slowly.
_LARGE = 1000


@attrs.frozen(kw_only=True)
class MajorizeMinimize:
    """Langevin proposals shaped by a quadratic majorant of the posterior (3MH, Marnissi et al.).

    The proposal is N(x + step^2 Q^-1 gradient / 2, step^2 Q^-1), with Q the majorant's curvature.
    """

    metric: str = choice(
        "auto",
        ["auto", "full", "constant", "diagonal", "identity"],
        doc="Q: full is the paper's Q1, constant Q2, diagonal Q3, and identity plain MALA. "
        "auto is full where that is cheap, else diagonal.",
    )
    accept: str = choice(
        "auto",
        ["auto", "all", "rows", "entries"],
        doc="What each Metropolis test covers: all of x, one row of channels, or one entry. "
        "auto takes the smallest that the model and the other settings allow.",
    )
    step_size: float | None = number(None, above=0, doc="Fixes the step. By default it is tuned.")
    target_acceptance: float | None = number(
        None, above=0, below=1, doc=f"What tuning aims for; by default {_TARGET_ACCEPTANCE}."
    )
    max_gradient: float | None = number(
        None, above=0, doc="Truncates the gradient in the drift to this length: d of (24)."
    )
    ridge: float | None = number(None, above=0, doc="Added to the diagonal of Q: the paper's zeta.")

    needs: ClassVar = (
        "prior.continuous",
        "prior.gradient",
        "likelihood.gradient",
        ("prior.curvature", "prior.analysis_curvature"),
        "likelihood.curvature",
    )
    follows_data: ClassVar[bool] = True
    keeps_positive: ClassVar[bool] = True

    def __attrs_post_init__(self) -> None:
        at_most_one(self, "step_size", "target_acceptance")

    @staticmethod
    def check_cases() -> list[dict[str, object]]:
        metrics = [{"metric": "full"}, {"metric": "constant"}, {"metric": "diagonal"}]
        forms = [{"accept": "entries"}, {"accept": "rows"}]
        # Under a blur, entries are changed through a stencil.
        blur = {"name": "convolution", "kernel": [[0.3, 1.0], [0.2, 0.5]]}
        image: dict[str, object] = {
            "prior": "smooth-lp",
            "operator": blur,
            "shape": (3, 4),
            "proposal": forms[0],
        }
        return [image, *[dict[str, object](proposal=each) for each in metrics + forms]]

    def _form_refusal(self, form: str, model: Model) -> str | None:
        if model.positive and form != "entries":
            return 'it can keep x positive only with accept = "entries"'
        if form == "all":
            return None if self.metric == "auto" else Majorant(model).refusal(self.metric)
        if self.ridge is not None:
            return "it takes no ridge"
        if form == "rows":
            return by_rows.refusal(model)
        if self.metric != "auto" or self.step_size or self.target_acceptance or self.max_gradient:
            return "it takes no metric, step_size, target_acceptance or max_gradient"
        return by_entries.refusal(model)

    def _form(self, model: Model) -> str:
        if self.accept != "auto":
            return self.accept
        direct = model.operator.orthonormal_columns
        if direct and not self._form_refusal("rows", model):
            return "rows"
        is_handy = model.basis is None and (by_entries.has_columns(model) or model.positive)
        if is_handy and not self._form_refusal("entries", model):
            return "entries"
        # The auxiliary variable slows mixing, so a plain series keeps its banded factor.
        imaging = model.basis is not None or len(model.shape) > 1
        return "rows" if imaging and not self._form_refusal("rows", model) else "all"

    def refusal(self, model: Model) -> str | None:
        reason = self._form_refusal(self._form(model), model)
        if reason and self.accept in ("rows", "entries"):
            return f'with accept = "{self.accept}" {reason}'
        return reason

    def score(self, model: Model) -> float:
        form = self._form(model)
        if form == "all":
            return Score.PRECONDITIONED_STEP
        if form == "entries" and not by_entries.has_columns(model):
            return Score.MATRIX_FREE_SWEEP
        if form == "rows" and model.operator.orthonormal_columns:
            return Score.INDEPENDENT_ROWS
        return Score.LARGE_LOCAL_STEPS if model.size > _LARGE else Score.SMALL_LOCAL_STEPS

    def moves(self, chain: Chain) -> list[Move]:
        form = self._form(chain.model)
        tuning = (
            self.step_size,
            self.target_acceptance or _TARGET_ACCEPTANCE,
            self.max_gradient or math.inf,
        )
        if form == "entries":
            return by_entries.entry_moves(chain)
        if form == "rows":
            return by_rows.RowSampler(chain, self.metric, *tuning).moves()
        metric = Majorant(chain.model).best_metric() if self.metric == "auto" else self.metric
        return joint_moves(chain, metric, *tuning, self.ridge or 0)
