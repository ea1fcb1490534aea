"""The blocks of a chain, seen as matrices whose first axis is the shorter."""

import math
from typing import TYPE_CHECKING, cast

import numpy as np

from priorkit.plugin import Array, Chain

if TYPE_CHECKING:
    from priorkit_l1ball._low_rank._prior import LowRankPlusSparse


class Blocks:
    """x = short' diag(values) long + changes. It holds views, and no state of its own."""

    def __init__(self, chain: Chain) -> None:
        arrays = chain.state.arrays
        self.chain, self._arrays = chain, arrays
        self.frames, self.pixels = arrays["changes"].shape
        self.transposed = self.frames > self.pixels
        self.x, self.changes = self.as_matrix(chain.x), self.as_matrix(arrays["changes"])
        self.max_rank = self.prior.most_components(chain.model.shape)
        sides = [arrays["frame_vectors"], arrays["pixel_vectors"]]
        self._vectors = sides[::-1] if self.transposed else sides

    def as_matrix(self, array: Array) -> Array:
        matrix = array.reshape(self.frames, self.pixels)
        return matrix.T if self.transposed else matrix

    @property
    def prior(self) -> "LowRankPlusSparse":
        """Return the prior at the present values of its parameters."""
        return cast("LowRankPlusSparse", self.chain.prior)

    @property
    def rank(self) -> int:
        return int(self._arrays["rank"])

    @property
    def values(self) -> Array:
        return self._arrays["singular_values"][: self.rank]

    def set_background(self, short: Array, values: Array, long: Array) -> None:
        """Store the singular values, and the vectors of the short and the long side as rows."""
        rank = self._arrays["rank"][...] = len(values)
        blocks = (self._vectors[0], self._arrays["singular_values"], self._vectors[1])
        for block, given in zip(blocks, (short, values, long), strict=True):
            block[:rank], block[rank:] = given, 0

    def set_hidden(self, latent: Array) -> None:
        """Store the latent singular values beyond the rank."""
        hidden = self._arrays["hidden_spectrum"]
        hidden[: self.rank], hidden[self.rank :] = 0, latent[self.rank :]

    def set_image(self, image: Array) -> None:
        """Store a static background as one of rank 1."""
        size = math.sqrt(image @ image)
        sides = [np.full(self.frames, self.frames**-0.5), image / (size or 1)]
        short, long = sides[::-1] if self.transposed else sides
        self.set_background(short, np.array([size * math.sqrt(self.frames)]), long)

    def put_background_in_x(self) -> None:
        short, long = (vectors[: self.rank] for vectors in self._vectors)
        short = short * self.values[:, None]
        if self.transposed:
            np.dot(long.T, short, out=self.x.T)
        else:
            np.dot(short.T, long, out=self.x)

    def rebuild_x(self) -> None:
        """Make x and the totals of the changes agree with the other blocks."""
        self._arrays["change_count"][...] = np.count_nonzero(self.changes)
        self._arrays["change_norm"][...] = np.abs(self.changes, out=self.x).sum()
        self.put_background_in_x()
        self.x += self.changes
