"""The operators and bases that the core offers by name."""

from priorkit._bases.block_dct import BlockDct
from priorkit._bases.wavelet import Wavelet
from priorkit._hooks import hookimpl
from priorkit._operators.convolution import Convolution
from priorkit._operators.cumulative_sum import CumulativeSum
from priorkit._operators.gradient import Gradient
from priorkit._operators.identity import Identity
from priorkit._operators.mask import Mask
from priorkit._operators.subsampled_dct import SubsampledDct


@hookimpl
def priorkit_operators() -> dict[str, type]:
    return {
        "identity": Identity,
        "cumulative-sum": CumulativeSum,
        "convolution": Convolution,
        "mask": Mask,
        "gradient": Gradient,
        "subsampled-dct": SubsampledDct,
    }


@hookimpl
def priorkit_bases() -> dict[str, type]:
    return {"wavelet": Wavelet, "block-dct": BlockDct}
