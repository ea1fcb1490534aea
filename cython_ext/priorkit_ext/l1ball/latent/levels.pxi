"""Stretches the noise and the slab by one factor, which keeps the shape of every posterior."""

from libc.math cimport log, pow

from priorkit_ext.memory cimport Owner
from priorkit_ext.parameter cimport Parameter


cdef class Level(Owner):
    """A parameter that goes as `power` of the noise's variance. `others` is the next, or None."""

    cdef Parameter parameter
    cdef Level others
    cdef double power, start

    def __init__(self, Parameter parameter not None, double power, Level others):
        self.parameter, self.power, self.others = parameter, power, others

    cdef void begin(self) noexcept nogil:
        self.start = self.parameter.value[0]
        if self.others is not None:
            self.others.begin()

    # Set the parameters for this multiple of the variance that `begin` found.
    cdef void put(self, double factor) noexcept nogil:
        self.parameter.value[0] = self.start * pow(factor, self.power)
        if self.others is not None:
            self.others.put(factor)

    # The log density of their logs there. It leaves them as `begin` found them.
    cdef double log_hyperprior(self, double factor) except? -1 nogil:
        self.parameter.value[0] = self.start * pow(factor, self.power)
        cdef double value = self.parameter.log_hyperprior() + self.power * log(factor)
        self.parameter.value[0] = self.start
        return value if self.others is None else value + self.others.log_hyperprior(factor)
