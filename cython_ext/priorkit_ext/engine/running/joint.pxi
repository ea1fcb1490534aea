"""The joint density of a chain's state."""

from cpython.ref cimport PyObject


cdef PyObject** borrow(Owner owner, tuple items, type expected) except NULL:
    cdef PyObject** pointers = <PyObject**>owner.index_scratch(len(items))
    cdef Py_ssize_t i
    for i, item in enumerate(items):
        if not isinstance(item, expected):
            raise TypeError(f"expected {expected.__name__}, got {type(item).__name__}")
        pointers[i] = <PyObject*>item
    return pointers


cdef class Joint(Owner):
    def __init__(self, Posterior posterior not None, parameters):
        self.posterior = posterior
        self.parameters = tuple(parameters)
        self._parameters = borrow(self, self.parameters, Parameter)
        self._count = len(self.parameters)

    cdef double log_density(self) except? -1 nogil:
        cdef Py_ssize_t i
        cdef double total = self.posterior.log_prior(self.posterior.state.x)
        total += self.posterior.log_likelihood(self.posterior.fit())
        for i in range(self._count):
            total += (<Parameter>self._parameters[i]).log_hyperprior()
        return total

    cdef double rank(self) except? -1 nogil:
        cdef Py_ssize_t i
        cdef double conditional
        cdef double total = self.log_density()
        cdef PyObject* integrated = NULL
        for i in range(self._count):
            # Two parameters of one term may be coupled, so only the first is integrated out.
            if <PyObject*>(<Parameter>self._parameters[i]).term != integrated:
                conditional = (<Parameter>self._parameters[i]).log_conjugate_density()
                if conditional == conditional:
                    total -= conditional
                    integrated = <PyObject*>(<Parameter>self._parameters[i]).term
        return total + self.posterior.prior.log_unit(self.posterior.state.x)

    def call_log_density(self):
        return self.log_density()


cdef class JointWithIntercept(Joint):
    """The centred intercept has a normal prior."""

    cdef double mean, sd

    def __init__(self, Posterior posterior not None, parameters, double mean, double sd):
        super().__init__(posterior, parameters)
        self.mean, self.sd = mean, sd

    cdef double log_density(self) except? -1 nogil:
        cdef double z = (self.posterior.intercept[0] - self.mean) / self.sd
        return Joint.log_density(self) - 0.5 * z * z
