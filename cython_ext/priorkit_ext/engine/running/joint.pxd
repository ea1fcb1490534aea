from cpython.ref cimport PyObject


cdef class Joint(Owner):
    # The density of a chain's whole state: prior, likelihood and hyperpriors.
    cdef readonly Posterior posterior
    cdef tuple parameters
    cdef PyObject** _parameters
    cdef Py_ssize_t _count

    cdef double log_density(self) except? -1 nogil
    # The score by which draws of x are ranked: conjugate parameters are integrated out,
    # the others taken at the draw, and x is measured in the prior's own unit.
    cdef double rank(self) except? -1 nogil


# The items of `items`, for use without the GIL while `owner` and the tuple live.
cdef PyObject** borrow(Owner owner, tuple items, type expected) except NULL
