"""Denoising, deblurring and inpainting of a grey or colour photograph."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from priorkit import InputError, Result
from priorkit.contracts import Expansion
from priorkit.plugin import Array, has, real_array, warn
from priorkit_recipes._choices import name_of

_MOST_COLOURS, _SMALLEST_SIDE = 4, 4
# Chroma is taken to vary at least this much, lest a grey scene leave the posterior too stiff.
_LEAST_CHROMA = 0.2
# Photographs have less fine detail than total variation alone expects. Under a blur the data do not
# show that, and the intervals would be too wide.
_BENDING, _BENDING_UNDER_BLUR = 0.8, 2.0
# Plain total variation suits scenes with hard edges. Only the sampler needs a round corner.
_SHARP = {"bending": None, "smoothing": 0.02}
# The posterior has one mode, which more chains could not miss.
_CHAINS = 2
_WITH_A_MODE = (
    *("total-variation", "smooth-lp", "smooth", "gmep"),
    *("student-t", "laplace", "gaussian"),
)


def _array(name: str, doc: str) -> Any:
    def convert(given: object) -> Array | None:
        return None if given is None else real_array(given, name)

    return attrs.field(default=None, converter=convert, metadata={"doc": doc})


def _chroma(image: Array) -> float:
    """Compare the gradients of the differences between channels with those of their mean.

    The product of two differences that share no pixel is free of the noise.
    """
    energies = np.zeros(2)
    for lines in (image, image.swapaxes(0, 1)):
        outer, inner = lines[3:] - lines[:-3], lines[2:-1] - lines[1:-2]
        common = outer.mean(axis=2) * inner.mean(axis=2) * image.shape[2]
        energies += np.nansum(common), np.nansum((outer * inner).sum(axis=2) - common)
    ratio = energies[1] / (image.shape[2] - 1) / energies[0] if energies[0] > 0 else 1
    return float(np.clip(ratio, _LEAST_CHROMA**2, 1) ** 0.5)


def _refuse_redundant(image: Array) -> None:
    """Such channels have no noise of their own, which would pass for a noiseless image."""
    channels = [channel[~np.isnan(channel)] for channel in np.moveaxis(image, 2, 0)]
    for k, channel in enumerate(channels):
        if channel.size and np.ptp(channel) == 0:
            raise InputError(f"channel {k} of y is constant, as an alpha channel is: leave it out")
        if k and np.array_equal(channel, channels[k - 1]):
            raise InputError(
                f"channels {k - 1} and {k} of y are the same: for a grey image, give y[..., 0]"
            )


def _has_mode(prior: Any) -> bool:
    if name_of(prior):
        return name_of(prior) in _WITH_A_MODE
    is_majorized = has(prior, "curvature") or has(prior, "analysis_curvature")
    return has(prior, "continuous") and is_majorized and has(prior, "gradient")


def _mode(given: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The weight that gives honest intervals is not the one that gives the best picture."""
    if not _has_mode(given.get("prior", "total-variation")):
        return []
    if name_of(given.get("likelihood", "gaussian")) not in ("gaussian", "poisson"):
        return [{"name": "map"}]
    rival = {} if "prior" in given else {"rival": _SHARP}
    return [{"name": "map", "tuned": True, **rival}]


@attrs.frozen(eq=False)
class ImageRecipe:
    """Restores a grey or colour photograph that is noisy, and may be blurred or have gaps.

    The prior is total-variation, with its scale and the noise inferred. The answers are shaped like
    y: estimates["mmse"], ["map"], ["sd"] and ["interval"].
    """

    kernel: Array | None = _array(
        "kernel", "The blur, as a 2-D array. The scene is taken to go on beyond the edges of y."
    )
    mask: Array | None = _array(
        "mask", "True where y is observed: shaped like y, or like one channel. NaN is a gap too."
    )

    def _image(self, y: Any) -> Array:
        """Return y with NaN in its gaps."""
        y = np.ma.filled(y * 1.0, np.nan) if np.ma.is_masked(y) else y
        try:
            image = np.array(y)
        except ValueError:
            raise InputError("the rows of y differ in length") from None
        is_colour = image.ndim == 3 and image.shape[2] <= _MOST_COLOURS
        if not (image.ndim == 2 or is_colour) or min(image.shape[:2]) < _SMALLEST_SIDE:
            raise InputError(
                f"y must have the shape (height, width), or (height, width, colours) with at most "
                f"{_MOST_COLOURS} colours, and {_SMALLEST_SIDE} pixels a side, not {image.shape}"
            )
        if self.mask is not None:
            if self.mask.shape not in (image.shape, image.shape[:2]):
                raise InputError(f"the mask has shape {self.mask.shape}, but y {image.shape}")
            if not (np.isin(self.mask, (0, self.mask.max())).all() and self.mask.any()):
                raise InputError("mask must hold only true and false (or 1 and 0), and some true")
            seen = self.mask if self.mask.ndim == image.ndim else self.mask[..., None]
            image = np.where(seen, y, np.nan) if image.dtype.kind in "fiub" else image
        return real_array(image, "y", gaps=True)

    def expand(self, given: Mapping[str, Any]) -> Expansion:
        if unfit := sorted(given.keys() & {"operator", "batch_axis", "parts", "shape"}):
            raise InputError(f"it takes no {unfit[0]}; a blur goes in its own key kernel")
        image = self._image(given["y"])
        if np.nanmin(image) == np.nanmax(image):
            raise InputError("y is constant, so there is nothing to restore")
        keywords: dict[str, Any] = {"y": image, "missing": "unobserved", "chains": _CHAINS}
        bending = _BENDING if self.kernel is None else _BENDING_UNDER_BLUR
        keywords["prior"] = prior = {"name": "total-variation", "bending": bending}
        if image.ndim == 3 and image.shape[2] > 1:
            _refuse_redundant(image)
            prior |= {"chroma": _chroma(image)}
        if self.kernel is not None:
            if self.kernel.ndim != 2:
                raise InputError(f"kernel must have two axes, not shape {self.kernel.shape}")
            keywords["operator"] = {
                "name": "convolution",
                "kernel": self.kernel,
                "boundary": "valid",
            }
        if "weights" in given and not isinstance(given.get("likelihood"), Mapping):
            warn(
                "Under weights the noise cannot be read from the finest detail, and may come out "
                'too low. If you know it, give likelihood={"name": "gaussian", "noise_sd": ...}.'
            )
        keywords["estimators"] = [*_mode(given), "mmse", "sd", "interval"]
        return Expansion(keywords=keywords, taken=("y",))

    def finish(self, result: Result) -> Result:
        """Cut off the margin that lies beyond the edges of y."""
        if self.kernel is None or result.y is None:
            return result
        whole, seen = result.shape, result.y.shape
        # Pixel i of y is centred on pixel i + taps // 2 of x.
        firsts = [taps // 2 for taps in self.kernel.shape] + [0] * (len(seen) - 2)
        window: Any = (..., *(slice(a, a + n) for a, n in zip(firsts, seen, strict=True)))

        def cut(table: Mapping[str, Array]) -> dict[str, Array]:
            return {
                key: array[window] if array.shape[-len(whole) :] == whole else array
                for key, array in table.items()
            }

        tables: dict[str, Any] = {
            name: cut(getattr(result, name)) for name in ("draws", "estimates", "columns")
        }
        return attrs.evolve(result, **tables, settings={**result.settings, "shape": list(seen)})

    @staticmethod
    def check_cases() -> list[dict[str, Any]]:
        y = np.random.default_rng(0).normal(np.tri(8, 9), 0.1)
        return [{"y": y}, {"y": y, "recipe": {"kernel": np.ones((2, 3)) / 6, "mask": y > -0.1}}]
