"""The ball of |D x|_1, for a sparse matrix D.

At the threshold k the projection is x = latent - k D'u, where u minimises |x|^2 over the box
|u| <= 1. Rows whose u is free have (D x) = 0. An active-set method finds them: Newton steps on
the free rows, which are banded solves, clipped to the box. It starts from the last u, but stops
only at the optimality conditions, so the start affects nothing but rounding.
"""

from libc.math cimport INFINITY, copysign, fabs, fmax, fmin, log
from libc.string cimport memcmp, memcpy

from priorkit_ext.l1ball.parameters cimport RADIUS, THRESHOLD
from priorkit_ext.memory cimport fail
from priorkit_ext.precision cimport PrecisionFactor
from priorkit_ext.vector cimport add_scaled, copy, dot, fill, l1_norm

# Relative to the largest latent entry: a row of D x this small is zero, or has no sign.
cdef double ZERO = 1e-14
cdef double UNSIGNED = 1e-10
# Relative to a row's square: the ridge for dependent rows, and what pins a row at its bound.
cdef double RIDGE = 1e-11
cdef double PIN = 1e40

cdef enum:
    MOST_REFINEMENTS = 12


cdef class GeneralizedTerm(ProjectedTerm):
    """`lay_out(shape)` returns D as an `Analysis` of the plugin."""

    cdef object lay_out
    cdef PrecisionFactor factor
    cdef Py_ssize_t rows
    cdef const Py_ssize_t* row_starts
    cdef const Py_ssize_t* row_columns
    cdef const double* entries
    cdef const double* row_norms
    # In a graph each row ties two entries together, or one to zero. Its faces are then sets of
    # equal entries, which averaging makes equal to the last bit.
    cdef readonly bint graph, independent_rows
    cdef double* dual  # u, then the last threshold
    cdef Py_ssize_t* free
    cdef Py_ssize_t* factored  # `free` when the factor was made
    cdef Py_ssize_t* root  # of each entry's set; the set of index `size` is tied to zero
    cdef double* sums
    cdef double* counts
    cdef double* image
    cdef double* step
    cdef double* trial

    def __init__(self, Base base, lay_out):
        super().__init__(base)
        self.lay_out = lay_out

    def prepare(self, shape):
        super().prepare(shape)
        analysis = self.lay_out(shape)
        matrix, self.factor = analysis.rows, analysis.plan.factor()
        self.rows = matrix.shape[0]
        if (self.factor.size, matrix.shape[1]) != (self.rows, self.size):
            raise ValueError("D, its factor and x differ in size")
        self.row_starts = self.read_indices(matrix.indptr, self.rows + 1)
        self.row_columns = self.read_indices(matrix.indices, matrix.nnz)
        self.entries = self.read(matrix.data, matrix.nnz)
        self.row_norms = self.read(analysis.row_norms, self.rows)
        self.graph = analysis.graph
        self.dual = self.scratch(self.rows + 1)
        self.free = self.index_scratch(self.rows)
        self.factored = self.index_scratch(self.rows)
        self.factored[0] = -1
        self.root = self.index_scratch(self.size + 1)
        self.sums = self.scratch(self.size + 1)
        self.counts = self.scratch(self.size + 1)
        self.image = self.scratch(self.rows)
        self.step = self.scratch(self.rows)
        self.trial = self.scratch(self.rows)
        self.independent_rows = self.rows <= self.size and self.has_clear_pivots()

    def attach(self, state):
        super().attach(state)
        self.dual = self.write(state.memory_array("dual", self.rows + 1), self.rows + 1)

    cdef bint has_clear_pivots(self) noexcept:
        cdef Py_ssize_t i
        self.factor.set_uniform(1)
        if not self.factor.factor(self.trial):
            return False
        for i in range(self.rows):
            if self.factor.lower[i * (self.factor.stride + 1)] < 1e-4 * self.row_norms[i]:
                return False
        return True

    cdef void apply(self, const double* x, double* out) noexcept nogil:
        cdef Py_ssize_t i, k
        cdef double value
        for i in range(self.rows):
            value = 0
            for k in range(self.row_starts[i], self.row_starts[i + 1]):
                value += self.entries[k] * x[self.row_columns[k]]
            out[i] = value

    cdef void add_rows(self, double gain, const double* weights, double* out) noexcept nogil:
        cdef Py_ssize_t i, k
        for i in range(self.rows):
            for k in range(self.row_starts[i], self.row_starts[i + 1]):
                out[self.row_columns[k]] += gain * weights[i] * self.entries[k]

    cdef Py_ssize_t find_root(self, Py_ssize_t j) noexcept nogil:
        while self.root[j] != j:
            self.root[j] = self.root[self.root[j]]
            j = self.root[j]
        return j

    cdef void find_sets(self) noexcept nogil:
        cdef Py_ssize_t i, j, k, a, b
        for j in range(self.size + 1):
            self.root[j], self.counts[j] = j, 0
        for i in range(self.rows):
            if self.free[i]:
                k = self.row_starts[i]
                b = self.row_columns[k + 1] if self.row_starts[i + 1] > k + 1 else self.size
                a, b = self.find_root(self.row_columns[k]), self.find_root(b)
                self.root[min(a, b)] = max(a, b)
        for j in range(self.size - 1, -1, -1):
            self.root[j] = self.find_root(j)
            self.counts[self.root[j]] += 1

    cdef int refactor(self) except -1 nogil:
        cdef Py_ssize_t i
        cdef double ridge = 0 if self.independent_rows else RIDGE
        if not memcmp(self.free, self.factored, self.rows * sizeof(Py_ssize_t)):
            return 0
        for i in range(self.rows):
            self.trial[i] = (ridge if self.free[i] else PIN) * self.row_norms[i] ** 2
        self.factor.set_uniform(1)
        if not self.factor.factor(self.trial):
            fail("D is too ill-conditioned to project on its ball")
        memcpy(self.factored, self.free, self.rows * sizeof(Py_ssize_t))
        if self.graph:
            self.find_sets()

    cdef int solve_free(self, double gain) except -1 nogil:
        # step = gain (D D')^-1 image on the free rows, and 0 on the others.
        cdef Py_ssize_t i
        self.refactor()
        for i in range(self.rows):
            self.step[i] = gain * self.free[i] * self.image[i]
        self.factor.solve_lower(self.step)
        self.factor.solve_upper(self.step)
        for i in range(self.rows):
            self.step[i] *= self.free[i]

    cdef int differentiate(self, const double* latent, double* vector) except -1 nogil:
        # The projection on the face: the vectors that the free rows send to zero.
        cdef Py_ssize_t j, _
        if not self.graph:
            for _ in range(2):
                self.apply(vector, self.image)
                self.solve_free(1)
                self.add_rows(-1, self.step, vector)
            return 0
        self.refactor()
        fill(self.size + 1, 0, self.sums)
        for j in range(self.size):
            self.sums[self.root[j]] += vector[j]
        self.sums[self.size] = 0
        for j in range(self.size):
            vector[j] = self.sums[self.root[j]] / self.counts[self.root[j]]

    cdef bint advance(self, double* x) noexcept nogil:
        # Move u along the step as far as |x| falls, clipping to the box. True if it met no bound.
        cdef Py_ssize_t i, blocker = -1
        cdef double* u = self.dual
        cdef double reach = 1, length = 1, room
        for i in range(self.rows):
            if fabs(u[i] + self.step[i]) > 1:
                room = (copysign(1, self.step[i]) - u[i]) / self.step[i]
                if room <= reach:
                    reach, blocker = room, i
        while True:  # five lengths at most, of which `reach` always descends
            for i in range(self.rows):
                self.trial[i] = length * self.step[i]
                if fabs(u[i] + self.trial[i]) > 1:
                    self.trial[i] = copysign(1, self.step[i]) - u[i]
            fill(self.size, 0, self.work)
            self.add_rows(self.threshold, self.trial, self.work)
            if length == reach or (
                dot(self.size, self.work, self.work) < 2 * dot(self.size, self.work, x)
            ):
                break
            length = fmax(reach, 0.25 * length) if length > 0.02 else reach
        add_scaled(self.size, -1, self.work, x)
        for i in range(self.rows):
            if i == blocker or fabs(u[i] + length * self.step[i]) > 1:
                u[i], self.free[i] = copysign(1, self.step[i]), False
            else:
                u[i] += self.trial[i]
        return blocker < 0

    cdef int polish(self, double* x, double largest) except -1 nogil:
        # Put x on its face exactly, as far as floats allow.
        cdef Py_ssize_t j
        if self.graph:
            return self.differentiate(NULL, x)
        for j in range(self.size):
            if fabs(x[j]) < 1000 * ZERO * largest:
                x[j] = 0

    cdef int shrink(self, const double* latent, double* x) except -1 nogil:
        # The projection at self.threshold.
        cdef Py_ssize_t i, refinements = 0, _
        cdef double largest = 0, worst
        cdef bint released
        for i in range(self.size):
            largest = max(largest, fabs(latent[i]))
        for i in range(self.rows):
            self.free[i] = fabs(self.dual[i]) < 1
        copy(self.size, latent, x)
        self.add_rows(-self.threshold, self.dual, x)
        for _ in range(1000 + 100 * self.rows):
            self.apply(x, self.image)
            worst = 0
            for i in range(self.rows):
                if self.free[i] and fabs(self.image[i]) > worst * self.row_norms[i]:
                    worst = fabs(self.image[i]) / self.row_norms[i]
            if worst <= largest * (UNSIGNED if self.graph or refinements > 5 else ZERO):
                released = refinements = 0
                for i in range(self.rows):
                    if not self.free[i] and (
                        self.dual[i] * self.image[i] < -UNSIGNED * largest * self.row_norms[i]
                    ):
                        self.free[i] = released = True
                if not released:
                    return self.polish(x, largest)
            if refinements == MOST_REFINEMENTS:
                break
            self.solve_free(1 / self.threshold)
            refinements = refinements + 1 if self.advance(x) else 0
        fail("D is too ill-conditioned to project on its ball")

    cdef int meet_radius(self, const double* latent, double* x) except -1 nogil:
        # |D x|_1 falls with the threshold and is linear on each face: Newton's method, bracketed.
        cdef double radius = self.parameters[<int>RADIUS], low = 0, high = INFINITY
        cdef double whole, excess, slope
        cdef Py_ssize_t i, _
        self.apply(latent, self.image)
        whole = l1_norm(self.rows, self.image)
        if whole <= radius:
            self.threshold = 0
            copy(self.size, latent, x)
            return 0
        self.threshold = self.dual[self.rows] or dot(self.size, latent, latent) / whole
        for _ in range(500):
            self.shrink(latent, x)
            self.apply(x, self.image)
            excess = -radius
            for i in range(self.rows):
                self.trial[i] = 0 if self.free[i] else self.dual[i]
                excess += self.trial[i] * self.image[i]
            if excess > 0:
                low = self.threshold
            else:
                high = self.threshold
            if fabs(excess) <= 1e-11 * radius + ZERO * whole or low > (1 - ZERO) * high:
                self.dual[self.rows] = self.threshold
                return 0
            fill(self.size, 0, self.work)
            self.add_rows(1, self.trial, self.work)
            self.differentiate(latent, self.work)
            slope = dot(self.size, self.work, self.work)
            self.threshold += excess / slope
            if not low < self.threshold < high:
                self.threshold = fmin(0.5 * (low + high), 4 * low or INFINITY)
        fail("no threshold was found that meets the radius")

    cdef int project(self, const double* latent, double* x) except -1 nogil:
        if self.has_radius():
            return self.meet_radius(latent, x)
        self.threshold = self.parameters[<int>THRESHOLD]
        self.shrink(latent, x)

    cdef double log_stretch(self, double factor) except? -1 nogil:
        # The rank of the free rows is known only for a graph, or if all rows are independent.
        cdef Py_ssize_t i, rank = 0
        if self.graph:
            for i in range(self.size):
                rank += self.root[i] != i
        else:
            for i in range(self.rows):
                rank += self.free[i]
        return rank * log(factor)
