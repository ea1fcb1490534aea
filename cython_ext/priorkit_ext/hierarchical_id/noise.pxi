"""The noise level, on which the hierarchical-ID prior depends."""

from libc.math cimport log

from priorkit_ext.memory cimport Owner
from priorkit_ext.move cimport Move
from priorkit_ext.parameter cimport Parameter
from priorkit_ext.posterior cimport Posterior
from priorkit_ext.random cimport accept


cdef class NoiseLevel(Owner):
    """`sd` is a live one-number array, which serves if `held` or the noise is not Gaussian."""

    # The noise variance by which the prior is scaled.
    cdef Posterior posterior
    cdef const double* sd
    cdef bint held

    def __init__(self, Posterior posterior not None, sd, bint held=False):
        self.posterior, self.held = posterior, held
        self.sd = self.write(sd, 1)

    cdef double variance(self) except? -1 nogil:
        if self.posterior.gaussian_noise and not self.held:
            return 1 / self.posterior.likelihood.noise_precision()
        return self.sd[0] * self.sd[0]


cdef class NoiseMove(Move):
    """Updates a parameter of the likelihood with the level scales held still.

    Holding the shrinkages instead, as (10) of the appendix does, would let every entry of x pin
    the noise level. The parameter's own update is reversible for the likelihood times the
    hyperprior, so it serves as a proposal that only the shrinkages' density can reject.
    """

    cdef Parameter parameter
    cdef NoiseLevel noise
    cdef Scales scales

    def __init__(self, NoiseLevel noise not None, Parameter parameter not None):
        super().__init__(noise.posterior, parameter.updates)
        self.noise = noise
        self.parameter = parameter
        self.scales = <Scales?>noise.posterior.prior

    cdef double log_coupling(self) except? -1 nogil:
        cdef double variance = self.noise.variance(), total = 0, scale
        cdef Py_ssize_t level
        for level in range(self.scales.level_count):
            scale = self.scales.level_scales[level]
            total += self.scales.shrinkage_shape * log(variance)
            total -= self.scales.shrinkage_rate * (variance / scale) / scale
        return total

    cdef int step(self) except -1 nogil:
        cdef double before = self.parameter.value[0], log_before = self.log_coupling()
        self.parameter.step()
        if not accept(self.rng, self.log_coupling() - log_before):
            self.parameter.value[0] = before
            self.state.version += 1
