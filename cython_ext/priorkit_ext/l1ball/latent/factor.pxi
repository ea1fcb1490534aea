"""The density exp(b'v - v'Av / 2) of a vector v that grows and shrinks, by A's Cholesky factor."""

cimport cython
from libc.math cimport sqrt

from priorkit_ext.l1ball.cholesky cimport (
    drop_row,
    resolved_share,
    short_dot,
    solve_lower,
    solve_upper,
)
from priorkit_ext.log_sum cimport LogSum, add_log, log_sum
from priorkit_ext.memory cimport Owner
from priorkit_ext.random cimport Rng, normal


@cython.final
cdef class Factor(Owner):
    # A = L L'. Lowering `count` drops the last entries.
    cdef Py_ssize_t count, capacity
    cdef double* rows
    cdef double* reciprocals  # of the diagonal of L
    cdef double* whitened  # L^-1 b
    cdef double* ridges  # what append added to the diagonal of A

    def __init__(self, Py_ssize_t capacity):
        self.capacity = capacity
        self.rows = self.scratch(capacity * capacity)
        self.reciprocals, self.whitened = self.scratch(capacity), self.scratch(capacity)
        self.ridges = self.scratch(capacity)

    cdef inline double* row(self, Py_ssize_t k) noexcept nogil:
        return self.rows + k * self.capacity

    cdef void solve(self, double* vector, Py_ssize_t first) noexcept nogil:
        solve_lower(self.rows, self.capacity, self.reciprocals, first, self.count, vector)

    # Add an entry. Its row of A is gain * row(count), which the caller has filled, and the ridge.
    cdef void append(self, double gain, double ridge, double shift) noexcept nogil:
        cdef Py_ssize_t k, last = self.count
        cdef double* row = self.row(last)
        for k in range(last + 1):
            row[k] *= gain
        self.solve(row, 0)
        cdef double left = row[last] - short_dot(last, row, row)
        row[last] = sqrt(ridge + max(left, resolved_share() * row[last]))
        self.reciprocals[last], self.ridges[last] = 1 / row[last], ridge
        self.whitened[last] = (shift - short_dot(last, row, self.whitened)) / row[last]
        self.count += 1

    # For the entries from `first` on, whose ridges are their prior precisions, the log Bayes
    # factor is (log_shrinkage + explained) / 2.
    cdef double log_shrinkage(self, Py_ssize_t first) noexcept nogil:
        cdef LogSum shrinkage = LogSum(0, 1)
        cdef Py_ssize_t k
        for k in range(first, self.count):
            add_log(&shrinkage, self.ridges[k] * self.reciprocals[k] * self.reciprocals[k])
        return log_sum(shrinkage)

    cdef double explained(self, Py_ssize_t first) noexcept nogil:
        return short_dot(self.count - first, self.whitened + first, self.whitened + first)

    cdef void drop(self, Py_ssize_t gone) noexcept nogil:
        cdef Py_ssize_t k
        self.count -= 1
        for k in range(gone, self.count):
            self.ridges[k] = self.ridges[k + 1]
        drop_row(self.rows, self.capacity, self.reciprocals, gone, self.count, self.whitened, NULL)

    # Returns L'^-1 (L^-1 b + sd z), at sd 1 a draw of v. That uses the factor up.
    cdef const double* draw(self, Rng rng, double sd) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.count):
            self.whitened[k] += sd * normal(rng)
        solve_upper(self.rows, self.capacity, self.reciprocals, self.count, self.whitened)
        return self.whitened
