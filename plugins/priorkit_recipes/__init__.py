"""The recipes plugin: whole jobs, as the keywords of `priorkit.sample`."""

from priorkit import hookimpl
from priorkit_recipes._change_points._recipe import ChangePointsRecipe
from priorkit_recipes._image import ImageRecipe
from priorkit_recipes._regression._recipe import RegressionRecipe

__all__ = ["ChangePointsRecipe", "ImageRecipe", "RegressionRecipe"]


@hookimpl
def priorkit_recipes() -> dict[str, type]:
    return {
        "regression": RegressionRecipe,
        "change-points": ChangePointsRecipe,
        "image": ImageRecipe,
    }
