"""Reflective Hamiltonian Monte Carlo for the democratic prior."""

from typing import Any, ClassVar

import attrs
import numpy as np

from priorkit.contracts import Score
from priorkit.plugin import LARGEST_DENSE, Array, Chain, Model, number, parameter_names
from priorkit_democratic._geometry import Geometry
from priorkit_democratic._prior import typical_peak
from priorkit_ext.democratic.native import ConeFlight, NullFlight, ResidualStretch, RowFlight
from priorkit_ext.engine.native import RescaleMove
from priorkit_ext.move import Move

_LARGEST = 4096  # the tables then take about a gigabyte
_ROUNDS = 8


@attrs.frozen(kw_only=True)
class ReflectiveHmc:
    """Hamiltonian Monte Carlo that bounces off the walls of the democratic prior's box.

    The flow is exact, so there is no step size; speeds and lengths are tuned in warm-up. An
    iteration flies through the row space of H, then through the null space, rescaling that part
    of x with the box, and then rescales the residual. It takes any matrix of up to 4,096 columns,
    with Gaussian noise. A complex x bounces off the walls of discs, between leapfrog steps.
    """

    length: float = number(1.0, above=0, below=1e6, doc="Multiplies the length of a trajectory.")

    needs: ClassVar = ("prior.max_norm", "likelihood.noise_precision")
    follows_data: ClassVar[bool] = True

    @staticmethod
    def check_cases() -> list[dict[str, Any]]:
        """Cover both bases of the null space, its rescaling, and the prior alone."""
        return [
            {"proposal": {}},
            {"prior": "democratic", "shape": (5,), "rows": 2},
            {"prior": "democratic", "shape": (4,), "rows": 3},
            {"prior": "democratic", "shape": (3,), "y": None},
            {"prior": {"name": "democratic", "pairs": True}, "shape": (3, 2), "rows": 4},
        ]

    def refusal(self, model: Model) -> str | None:
        if parameter_names(model.prior) != ["rate"]:
            return "it needs a prior whose only parameter is the `rate` of its max norm"
        if model.size > _LARGEST or model.size * model.operator.rows > LARGEST_DENSE:
            return (
                f"it works on a dense matrix of at most {_LARGEST:,} columns and {LARGEST_DENSE:,} "
                f"entries, and this one is {model.operator.rows:,} x {model.size:,}"
            )
        return None

    def score(self, model: Model) -> float:
        # Orthogonal columns leave a Gibbs sweep little to untangle, at a cost of N against N^2.
        sweep_wins = model.operator.orthogonal_columns and model.size > 500
        return Score.EXACT_BLOCK if sweep_wins else Score.EXACT_FLOW

    def _in_discs(self, chain: Chain) -> list[Move]:
        model = chain.model

        def decompose() -> tuple[Array, Array]:
            matrix = model.operator.dense()
            squares, axes = np.linalg.eigh(matrix.T @ matrix)
            return np.ascontiguousarray(axes.T), np.maximum(squares, 0)

        axes = model.operator.cached("axes of H'H", decompose)
        moves: list[Move] = [ConeFlight(chain.posterior, *axes, model.x_scale, self.length)]
        moves += chain.parameters.values()
        if (rate := chain.parameters.get("prior.rate")) is not None:
            moves.append(RescaleMove(chain.posterior, rate, -1))
        return moves

    def moves(self, chain: Chain) -> list[Move]:
        model, posterior = chain.model, chain.posterior
        if getattr(model.prior, "pairs", False):
            return self._in_discs(chain)
        geometry = model.operator.cached("billiard geometry", lambda: Geometry(model.operator))
        centres, least_squares, best_fit = found = geometry.least_squares(model.centred_y)

        def follow_data() -> None:
            for kept, new in zip(found, geometry.least_squares(model.centred_y), strict=True):
                kept[...] = new

        rate = chain.parameters.get("prior.rate")
        noise, power = None, 0.0
        for name, inferred in model.inferred.items():
            if inferred.role == "likelihood" and inferred.declaration.support == "positive":
                noise, power = chain.parameters[name], model.typical(inferred.declaration.units)[1]
        # Where x can fit y exactly the noise level is barely known, and moves in small steps.
        loose = noise is not None and geometry.rank + model.intercept >= model.operator.rows
        rounds = _ROUNDS if loose else 1
        # Without a null space, the row space's trajectory has all the work.
        length = self.length / rounds**0.5 * (2 if geometry.rank == model.size else 1)
        flight = posterior, rate, typical_peak(model), length
        moves: list[Move] = []
        rank, row_part = geometry.rank, chain.x
        if rank:
            slabs = geometry.directions, geometry.singular_values, centres
            tables = geometry.velocities, geometry.slots, 1 if noise is None else 3
            moves.append(RowFlight(*flight, *slabs, *tables))
        if geometry.null_projector is not None:
            null = NullFlight(*flight, rank, geometry.smaller_basis, geometry.null_projector)
            moves.append(null)
            row_part = null.row_part
        if rank:
            best = least_squares, best_fit
            moves.append(ResidualStretch(posterior, rank, row_part, *best, noise, power))
        moves += chain.parameters.values()
        if rate is not None:
            moves.append(RescaleMove(posterior, rate, -1))
        first = [chain.move(follow_data, (), "reflective-hmc")] if model.data_change else []
        return first + moves * rounds
