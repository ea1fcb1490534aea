from priorkit_ext.l1ball.columns cimport Columns
from priorkit_ext.memory cimport Owner
from priorkit_ext.random cimport Rng


cdef class Support(Owner):
    # The non-zero coordinates, each with a normal prior of its own precision, and the
    # Cholesky factor L of their posterior precision. With b = H'Wy, `whitened` is L^-1 b.
    # Until draw_values, the state's x only marks the members.
    cdef Columns columns
    cdef Py_ssize_t count, capacity
    cdef Py_ssize_t* members
    cdef double* precisions
    cdef double* factor  # row k at [k * capacity]
    cdef double* reciprocals  # of its diagonal
    cdef double* whitened
    cdef double* entering  # L^-1 times the candidate's products with the members
    cdef double* leaving  # L^-1 times a unit vector
    # The candidate's precision and shift, once the members are integrated out.
    cdef double pivot, shift

    # These return the log ratio of the marginal likelihoods, after over before.
    cdef double weigh_entry(self, Py_ssize_t j, double precision) except? -1 nogil
    cdef double weigh_exit(self, Py_ssize_t k) noexcept nogil
    cdef double weigh_swap(self, Py_ssize_t k, Py_ssize_t j) except? -1 nogil
    # Must follow weigh_entry for the same candidate.
    cdef void enter(self, Py_ssize_t j, double precision) noexcept nogil
    cdef void remove(self, Py_ssize_t k) noexcept nogil
    cdef Py_ssize_t place_of(self, Py_ssize_t member) noexcept nogil
    # Puts a draw of the members in x. That uses the support up.
    cdef void draw_values(self, Rng rng) noexcept nogil
    # vector = L'^-1 vector, for the first `count` members.
    cdef void solve_transposed(self, double* vector, Py_ssize_t count) noexcept nogil
    cdef void _solve(self, double* vector, Py_ssize_t first) noexcept nogil
