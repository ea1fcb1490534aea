"""Gibbs sampling of all of x at once."""

from typing import ClassVar

import attrs

from priorkit.contracts import Score
from priorkit.plugin import Chain, FactorPlan, Model, Operator, factor_plan, has, with_cheap_columns
from priorkit_ext.move import Move
from priorkit_ext.standard.native import BlockDraw, SplitPath
from priorkit_standard._heavy_tails import heavy_tail_moves
from priorkit_standard._stand_in import EXACT_SHARE


def _cheapest(model: Model, operator: Operator) -> tuple[float, FactorPlan]:
    direct = factor_plan(operator)
    weighted = model.likelihood is not None and not has(model.likelihood, "noise_precision")
    options = [(direct.cost(weighted and not model.has_stand_in), direct)]
    if 0 < operator.rows < operator.columns:
        through_data = factor_plan(operator, transposed=True)
        options.append((through_data.cost(weighted=True), through_data))
    return min(options, key=lambda option: (not option[1].fits, option[0]))


@attrs.frozen
class BlockGibbs:
    """Draws all of x from a normal, given the precisions of Gaussian scale mixtures.

    Correlated columns do not slow it. It factors the smaller of H'H and H H' in each iteration,
    as a band where it is one. Under a likelihood with a link, that normal guides a short
    Hamiltonian path.
    """

    needs: ClassVar = (
        "prior.draw_precisions",
        ("likelihood.noise_precision", "likelihood.draw_precisions", "likelihood.inverse_link"),
    )
    follows_data: ClassVar[bool] = True

    def refusal(self, model: Model) -> str | None:
        if not (model.has_gaussian_working_data or model.has_stand_in):
            return "under a link it needs a likelihood with a gradient or `draw_working_data`"
        plan = _cheapest(model, model.operator)[1]
        if plan.fits:
            return None
        return (
            f"its {plan.size:,} x {plan.size:,} factor would take "
            f"{8e-9 * plan.size * plan.width:,.1f} GB; choose a gradient method such as nuts"
        )

    def score(self, model: Model) -> float:
        # Worth it while a factorisation costs no more than a long gradient path.
        product = model.size * min(model.operator.column_cost, model.operator.rows)
        cheap = _cheapest(model, model.operator)[0] < 3e6 + 150 * product
        return Score.EXACT_BLOCK if cheap else Score.COSTLY_BLOCK

    def moves(self, chain: Chain) -> list[Move]:
        model, posterior = chain.model, chain.posterior
        cost, plan = _cheapest(model, with_cheap_columns(model.operator, for_sweeps=True))
        factor, moves = plan.factor(), list[Move]()
        if model.has_gaussian_working_data:
            moves.append(draw := BlockDraw(posterior, factor, plan.transposed))
            draw.share = EXACT_SHARE if model.has_stand_in else 1
        if model.has_stand_in:
            moves += [chain.stand_in, SplitPath(posterior, factor, plan.transposed, chain.stand_in)]
        return [*moves, *heavy_tail_moves(chain, model.operator, cost)]
