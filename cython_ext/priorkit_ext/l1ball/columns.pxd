from priorkit_ext.memory cimport Owner
from priorkit_ext.posterior cimport Posterior


cdef class Columns(Owner):
    # Inner products of the columns of H under the noise precisions gain * weights.
    # All of them leave out `gain`. This class works on a running residual.
    cdef Posterior posterior
    cdef Py_ssize_t size, rows
    cdef Py_ssize_t padded  # the size, rounded up to whole groups of eight
    cdef double gain
    cdef double* weights  # all 1 under Gaussian noise
    cdef double* squares  # H_j' W H_j
    cdef double* data_products  # H_j' W (y - intercept)
    cdef double* products  # H_j' W (y - fit), where find_products says so
    cdef Py_ssize_t found
    # The non-zeros at the last list_members, in rising order, and then `size`.
    cdef Py_ssize_t* members
    cdef Py_ssize_t member_count
    cdef double* residual
    cdef double* spread

    # Take the noise level from the state, drawing the weights of a scale mixture.
    cdef int draw_noise(self) except -1 nogil
    cdef void list_members(self) noexcept nogil
    # Start a sweep. Report each change of x to shift, before it is made.
    cdef int follow(self) except -1 nogil
    cdef int shift(self, Py_ssize_t j, double change) except -1 nogil
    # H_j' W (y - fit), for one column.
    cdef double product(self, Py_ssize_t j) except? -1 nogil
    # Make `products` current from j up to the index that is returned. Call it for rising j.
    cdef Py_ssize_t find_products(self, Py_ssize_t j) except -1 nogil
    # out[start:] = H' W H_members coefficients, where `out` is padded
    cdef int combine(
        self, const Py_ssize_t* members, const double* coefficients, Py_ssize_t count,
        Py_ssize_t start, double* out
    ) except -1 nogil
    # out[k] = H_j' W H_members[k]
    cdef int cross(
        self, Py_ssize_t j, const Py_ssize_t* members, Py_ssize_t count, double* out
    ) except -1 nogil
    # H' H_j, without weights. Valid until the next call.
    cdef const double* plain_products(self, Py_ssize_t j, double* work) except NULL nogil
    cdef int _place_column(self, Py_ssize_t j) except -1 nogil
    cdef int _weighted_products(self, double* out) except -1 nogil
