"""Doubts about improper hyperpriors."""

from collections.abc import Iterator

from priorkit._foundations.parameters import UNITS
from priorkit._model.model import Model
from priorkit._registry.validation import traits_of


def improper_hyperpriors(model: Model) -> Iterator[str]:
    """Yield a doubt for each positive parameter that its improper hyperprior lets drift."""
    for name, inferred in model.inferred.items():
        declared = inferred.declaration
        if traits_of(inferred.hyperprior, "hyperprior").proper or declared.support != "positive":
            continue
        quantity = UNITS[declared.units][0]
        if inferred.role == "prior" and quantity == "x":
            why = "is improper, because the evidence stays positive as x shrinks to 0"
        elif inferred.role == "prior" or quantity != "y":
            why = "may be improper, as the data cannot rule out extreme values"
        elif model.operator.rows <= model.size + model.intercept:
            why = (
                "is improper: with no more data than unknowns x can fit y exactly, so the "
                "evidence stays positive as the noise vanishes"
            )
        else:
            continue
        yield (
            f"With an improper hyperprior on {name} the posterior {why}. The chains may drift "
            "there. Leave it to its default, or give it a proper hyperprior or a fixed value."
        )
