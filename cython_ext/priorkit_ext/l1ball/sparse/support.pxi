"""A Gaussian regression on a changing set of columns, updated in O(count^2)."""

from libc.math cimport INFINITY, M_PI, log, sqrt

from priorkit_ext.l1ball.cholesky cimport (
    drop_row,
    resolved_share,
    short_dot,
    solve_lower,
    solve_upper,
)
from priorkit_ext.memory cimport Owner
from priorkit_ext.random cimport Rng, normal
from priorkit_ext.vector cimport add_scaled, copy, fill


cdef inline double log_evidence(double precision, double pivot, double shift) noexcept nogil:
    return 0.5 * (log(precision / pivot) + shift * (shift / pivot))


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
    cdef double* values
    cdef bint carries_values
    cdef double* carried  # if so, L' times them
    cdef double* entering  # L^-1 times the candidate's products with the members
    cdef double* leaving  # L^-1 times a unit vector
    # The candidate's precision and shift, once the members are integrated out.
    cdef double pivot, shift
    cdef bint candidate_is_resolved
    # False once a member has entered whose pivot was rounding error. Such errors compound, so
    # nothing may be drawn from the factor until it is cleared.
    cdef bint is_resolved

    def __init__(self, Columns columns not None, Py_ssize_t capacity):
        self.columns = columns
        self.capacity = capacity
        self.members = self.index_scratch(capacity)
        self.precisions = self.scratch(capacity)
        self.factor = self.scratch(capacity * capacity)
        self.reciprocals = self.scratch(capacity)
        self.whitened = self.scratch(capacity)
        self.values = self.scratch(capacity)
        self.carried = self.scratch(capacity)
        self.entering = self.scratch(capacity)
        self.leaving = self.scratch(capacity)

    cdef void clear(self) noexcept nogil:
        self.count, self.is_resolved = 0, True

    cdef void _solve(self, double* vector, Py_ssize_t first) noexcept nogil:
        solve_lower(self.factor, self.capacity, self.reciprocals, first, self.count, vector)

    # For the first `count` members.
    cdef void solve_transposed(self, double* vector, Py_ssize_t count) noexcept nogil:
        solve_upper(self.factor, self.capacity, self.reciprocals, count, vector)

    # Puts a draw of the members in x, and in `values`.
    cdef void draw_values(self, Rng rng) noexcept nogil:
        # L'^-1 (L^-1 b + z)
        cdef Py_ssize_t k
        for k in range(self.count):
            self.values[k] = self.whitened[k] + normal(rng)
        self.solve_transposed(self.values, self.count)
        for k in range(self.count):
            self.columns.posterior.state.x[self.members[k]] = self.values[k]

    cdef void carry(self, const double* values) noexcept nogil:
        cdef Py_ssize_t k
        fill(self.count, 0, self.carried)
        for k in range(self.count):
            add_scaled(k + 1, values[k], self.factor + k * self.capacity, self.carried)

    # As they are, or as they would be once the member that weigh_exit weighed has left place k.
    cdef const double* carried_values(self, Py_ssize_t k) noexcept nogil:
        cdef double share
        copy(self.count, self.carried, self.values)
        if k >= 0:
            share = short_dot(self.count, self.leaving, self.carried)
            share /= short_dot(self.count, self.leaving, self.leaving)
            add_scaled(self.count, -share, self.leaving, self.values)
        self.solve_transposed(self.values, self.count)
        if k >= 0:
            self.values[k] = 0
        return self.values

    # The log density with which draw_values gives these values, in the order of the members.
    cdef double log_density(self, const double* values) noexcept nogil:
        cdef Py_ssize_t i, k
        cdef double deviation, total = 0
        for k in range(self.count):
            deviation = -self.whitened[k]
            for i in range(k, self.count):
                deviation += self.factor[i * self.capacity + k] * values[i]
            total -= log(sqrt(2 * M_PI) * self.reciprocals[k]) + 0.5 * deviation * deviation
        return total

    cdef Py_ssize_t place_of(self, Py_ssize_t member) noexcept nogil:
        cdef Py_ssize_t k = 0
        while self.members[k] != member:
            k += 1
        return k

    # These return the log ratio of the marginal likelihoods, after over before. A
    # candidate that is not resolved gets -inf.
    cdef double weigh_entry(self, Py_ssize_t j, double precision) except? -1 nogil:
        return self._weigh(j, precision, self.columns.square(j))

    cdef double _weigh(self, Py_ssize_t j, double precision, double square) except? -1 nogil:
        cdef double gain = self.columns.gain
        square *= gain
        self.columns.cross(j, self.members, self.count, self.entering)
        cdef Py_ssize_t k
        for k in range(self.count):
            self.entering[k] *= gain
        self._solve(self.entering, 0)
        cdef double left = square - short_dot(self.count, self.entering, self.entering)
        self.candidate_is_resolved = precision + left > resolved_share() * square
        self.pivot = precision + max(left, resolved_share() * square)
        self.shift = gain * self.columns.data_products[j]
        self.shift -= short_dot(self.count, self.entering, self.whitened)
        if not self.candidate_is_resolved:
            return -INFINITY
        return log_evidence(precision, self.pivot, self.shift)

    cdef double weigh_exit(self, Py_ssize_t k) noexcept nogil:
        fill(self.count, 0, self.leaving)
        self.leaving[k] = 1
        self._solve(self.leaving, k)
        cdef double variance = short_dot(self.count, self.leaving, self.leaving)
        cdef double mean = short_dot(self.count, self.leaving, self.whitened)
        return -log_evidence(self.precisions[k], 1 / variance, mean / variance)

    # Given the candidate's square. A lower bound on that gives an upper bound.
    cdef double weigh_swap(
        self, Py_ssize_t k, Py_ssize_t j, double precision, double square
    ) except? -1 nogil:
        # The candidate regains what member k explained of it.
        cdef double log_ratio = self.weigh_exit(k)
        self._weigh(j, precision, square)
        cdef double overlap = short_dot(self.count, self.leaving, self.entering)
        cdef double share = overlap / short_dot(self.count, self.leaving, self.leaving)
        return log_ratio + log_evidence(
            precision,
            self.pivot + share * overlap,
            self.shift + share * short_dot(self.count, self.leaving, self.whitened),
        )

    # Must follow weigh_entry for the same candidate.
    cdef void enter(self, Py_ssize_t j, double precision) noexcept nogil:
        cdef Py_ssize_t k = self.count
        cdef double* row = self.factor + k * self.capacity
        copy(k, self.entering, row)
        row[k] = sqrt(self.pivot)
        self.reciprocals[k] = 1 / row[k]
        self.whitened[k] = self.shift * self.reciprocals[k]
        if self.carries_values:
            self.carried[k] = self.whitened[k] + normal(self.columns.posterior.state.rng)
        self.columns.posterior.state.x[j] = 1
        self.members[k], self.precisions[k] = j, precision
        self.count += 1
        self.is_resolved &= self.candidate_is_resolved

    cdef int add(self, Py_ssize_t j, double precision) except -1 nogil:
        self.weigh_entry(j, precision)
        self.enter(j, precision)

    cdef void remove(self, Py_ssize_t k) noexcept nogil:
        cdef Py_ssize_t i
        self.columns.posterior.state.x[self.members[k]] = 0
        self.count -= 1
        for i in range(k, self.count):
            self.members[i], self.precisions[i] = self.members[i + 1], self.precisions[i + 1]
        drop_row(
            self.factor, self.capacity, self.reciprocals, k, self.count, self.whitened, self.carried
        )
