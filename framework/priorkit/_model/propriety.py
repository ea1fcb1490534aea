"""Doubts about improper hyperpriors."""

from collections.abc import Iterator

from priorkit._foundations.parameters import UNITS
from priorkit._model.whole import Whole
from priorkit._registry.validation import traits_of


def improper_hyperpriors(whole: Whole) -> Iterator[str]:
    """Yield a doubt for each positive parameter that its improper hyperprior lets drift."""
    first = whole.parts[0].model
    for name, inferred in (each for part in whole.parts for each in part.model.inferred.items()):
        declared = inferred.declaration
        if traits_of(inferred.hyperprior, "hyperprior").proper or declared.support != "positive":
            continue
        quantity = UNITS[declared.units][0]
        if inferred.role == "prior" and quantity == "x":
            why = "is improper, because the evidence stays positive as x shrinks to 0"
        elif inferred.role == "prior" or quantity != "y":
            why = "may be improper, as the data cannot rule out extreme values"
        elif first.data_count <= whole.size + first.intercept:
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
