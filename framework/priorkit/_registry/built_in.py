"""The operators, bases and capabilities that the core offers by name."""

from priorkit import contracts
from priorkit._operators.bases.block_dct import BlockDct
from priorkit._operators.bases.wavelet import Wavelet
from priorkit._operators.convolution import Convolution
from priorkit._operators.cumulative_sum import CumulativeSum
from priorkit._operators.fourier import Fourier
from priorkit._operators.gradient import Gradient
from priorkit._operators.identity import Identity
from priorkit._operators.mask import Mask
from priorkit._operators.series import Polynomial, Ramps, Seasonal
from priorkit._operators.subsampled_dct import SubsampledDct
from priorkit._registry.hooks import hookimpl
from priorkit._registry.operators import ProductOf, StackOf


@hookimpl
def priorkit_operators() -> dict[str, type]:
    return {
        "identity": Identity,
        "cumulative-sum": CumulativeSum,
        "convolution": Convolution,
        "mask": Mask,
        "gradient": Gradient,
        "subsampled-dct": SubsampledDct,
        "fourier": Fourier,
        "polynomial": Polynomial,
        "ramps": Ramps,
        "seasonal": Seasonal,
        "product": ProductOf,
        "stack": StackOf,
    }


@hookimpl
def priorkit_bases() -> dict[str, type]:
    return {"wavelet": Wavelet, "block-dct": BlockDct}


@hookimpl
def priorkit_capabilities() -> list[contracts.Capability]:
    protocols = (
        contracts.HasGradient,
        contracts.HasProx,
        contracts.HasCurvature,
        contracts.ScaleMixture,
        contracts.HasConditional,
        contracts.HasOwnSampler,
        contracts.HasSlabs,
        contracts.Projects,
        contracts.HasPullBack,
        contracts.HasAnalysisCurvature,
        contracts.NormPenalty,
        contracts.Draws,
        contracts.Conjugate,
        contracts.GaussianNoise,
        contracts.Simulates,
        contracts.HasLink,
        contracts.HasWorkingData,
    )
    return [contracts.Capability(protocol) for protocol in protocols]
