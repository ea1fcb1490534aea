"""Gibbs sampling of all of x at once."""

from typing import ClassVar

import attrs

from priorkit.contracts import Score
from priorkit.plugin import Chain, FactorPlan, Model, factor_plan, has
from priorkit_ext.move import Move
from priorkit_ext.standard.native import BlockDraw
from priorkit_standard._heavy_tails import heavy_tail_moves


def _cheapest(model: Model) -> tuple[float, FactorPlan]:
    operator = model.operator
    direct = factor_plan(operator)
    weighted = model.likelihood is not None and not has(model.likelihood, "noise_precision")
    options = [(direct.cost(weighted), direct)]
    if 0 < operator.rows < operator.columns:
        through_data = factor_plan(operator, transposed=True)
        options.append((through_data.cost(weighted=True), through_data))
    return min(options, key=lambda option: (not option[1].fits, option[0]))


@attrs.frozen
class BlockGibbs:
    """Draws all of x from a normal, given the precisions of Gaussian scale mixtures.

    Correlated columns do not slow it. It factors the smaller of H'H and H H' in each iteration,
    as a band where it is one.
    """

    needs: ClassVar = (
        "prior.draw_precisions",
        ("likelihood.noise_precision", "likelihood.draw_precisions"),
    )
    follows_data: ClassVar[bool] = True

    def refusal(self, model: Model) -> str | None:
        plan = _cheapest(model)[1]
        if plan.fits:
            return None
        return (
            f"its {plan.size:,} x {plan.size:,} factor would take "
            f"{8e-9 * plan.size * plan.width:,.1f} GB; choose a gradient method such as nuts"
        )

    def score(self, model: Model) -> float:
        # Worth it while a factorisation costs no more than a long gradient path.
        product = model.size * min(model.operator.column_cost, model.operator.rows)
        cheap = _cheapest(model)[0] < 3e6 + 150 * product
        return Score.EXACT_BLOCK if cheap else Score.COSTLY_BLOCK

    def moves(self, chain: Chain) -> list[Move]:
        cost, plan = _cheapest(chain.model)
        draw = BlockDraw(chain.posterior, plan.factor(), plan.transposed)
        return [draw, *heavy_tail_moves(chain, chain.model.operator, cost)]
