"""The normal law of x whose energy is (r - H x)' W (r - H x) + precision |D x|^2, for data r."""

import numpy as np

from libc.math cimport INFINITY, log, sqrt

from priorkit_ext.log_sum cimport LogSum, add_log, log_sum
from priorkit_ext.maps cimport LinearMap
from priorkit_ext.memory cimport Owner
from priorkit_ext.random cimport Rng, normal
from priorkit_ext.vector cimport add_scaled, copy, dot, fill, squared_distance


cdef double log_product(Py_ssize_t size, const double* values) noexcept nogil:
    # A logarithm for each value would take a quarter of the time of a narrow factorisation.
    cdef Py_ssize_t j
    cdef LogSum total = LogSum(0, 1)
    for j in range(size):
        add_log(&total, values[j])
    return log_sum(total)


cdef class PenalisedFit(Owner):
    """Factors Q = H'WH + precision D'D. Draws and regressions use the last factor that was kept."""

    cdef Py_ssize_t rows, size
    cdef double* data

    def __init__(self, Py_ssize_t rows, Py_ssize_t size):
        self.rows, self.size = rows, size
        self.data = self.scratch(rows)

    cdef void observe(self, const double* data) noexcept nogil:
        copy(self.rows, data, self.data)

    cdef double factor(self, const double* weights, double precision) noexcept nogil:
        # Makes the trial. Returns log det Q plus the least energy, or infinity if Q is singular.
        return INFINITY

    cdef void keep(self) noexcept nogil:
        pass

    cdef void draw(self, Rng rng, double* x) noexcept nogil:
        pass

    cdef int regress(self, const double* weighted, double* x) except -1 nogil:
        # x = Q^-1 H' weighted
        return 0


cdef class BandedFit(PenalisedFit):
    """Finds Q = U' diag(d) U by rotations without square roots (Gentleman 1973).

    Q is never formed, for adding a huge D'D to H'WH would round the data away. The rows of H and D
    come in the order of their last columns. Row i holds entries[offset[i]:offset[i + 1]] from
    column first[i] on, and is that of the datum source[i], or of D if that is -1.
    """

    cdef LinearMap operator
    cdef Py_ssize_t count, length
    cdef const double* entries
    cdef const Py_ssize_t* first
    cdef const Py_ssize_t* offset
    cdef const Py_ssize_t* source
    # A factor is d, then U times the mean, then the rows of U past the diagonal, each at starts[j].
    cdef const Py_ssize_t* starts
    cdef double* trial
    cdef double* kept
    cdef double* row

    def __init__(self, LinearMap operator not None, entries, first, offset, source):
        super().__init__(operator.rows, operator.columns)
        stop = first + np.diff(offset)
        outside = (first < 0) | (stop < first) | (stop > self.size) | (source >= self.rows)
        if offset[0] != 0 or outside.any() or np.any(np.diff(stop) < 0):
            raise ValueError("the rows do not lie within the matrix, in order")
        ends = np.arange(1, self.size + 1)
        np.maximum.at(ends, first[first < stop], stop[first < stop])
        widths = np.maximum.accumulate(ends) - np.arange(1, self.size + 1)
        starts = np.cumsum(np.append(2 * self.size, widths))
        self.operator, self.count, self.length = operator, len(first), starts[self.size]
        self.entries = self.read(entries, offset[self.count])
        self.first = self.read_indices(first, self.count)
        self.offset = self.read_indices(offset, self.count + 1)
        self.source = self.read_indices(source, self.count)
        self.starts = self.read_indices(starts, self.size + 1)
        self.trial, self.kept = self.scratch(self.length), self.scratch(self.length)
        self.row = self.scratch(self.size)

    cdef inline double absorb(self, Py_ssize_t i, double weight, double datum) noexcept nogil:
        # Rotates row i into the trial, and returns what it adds to the least energy.
        cdef Py_ssize_t j, k, width = self.offset[i + 1] - self.offset[i]
        cdef const double* row = self.entries + self.offset[i]
        cdef double* rest = self.row
        cdef double* upper
        cdef double* pivots = self.trial
        cdef double* centres = self.trial + self.size
        cdef double lead, pivot, cosine, sine, entry, above
        for j in range(self.first[i], self.first[i] + width):
            lead, width = row[0], width - 1
            pivot = pivots[j] + weight * lead * lead
            if lead == 0 or pivot == 0:
                row += 1
                continue
            cosine, sine = pivots[j] / pivot, weight * lead / pivot
            pivots[j], weight = pivot, weight * cosine
            upper = self.trial + self.starts[j]
            for k in range(width):
                entry, above = row[k + 1], upper[k]
                rest[k], upper[k] = entry - lead * above, cosine * above + sine * entry
            above = centres[j]
            datum, centres[j] = datum - lead * above, cosine * above + sine * datum
            row = rest
        return weight * datum * datum

    cdef double factor(self, const double* weights, double precision) noexcept nogil:
        cdef Py_ssize_t i, datum
        cdef double energy = 0
        fill(self.length, 0, self.trial)
        for i in range(self.count):
            datum = self.source[i]
            if datum < 0:
                energy += self.absorb(i, precision, 0)
            else:
                energy += self.absorb(i, weights[datum], self.data[datum])
        energy += log_product(self.size, self.trial)
        return energy if energy > -INFINITY else INFINITY

    cdef void keep(self) noexcept nogil:
        self.trial, self.kept = self.kept, self.trial

    cdef void solve_upper(self, double* x) noexcept nogil:
        cdef Py_ssize_t j, k, width
        cdef const double* upper
        cdef double value
        for j in range(self.size - 1, -1, -1):
            upper, width = self.kept + self.starts[j], self.starts[j + 1] - self.starts[j]
            value = x[j]
            if width > 8:
                value -= dot(width, upper, x + j + 1)
            else:
                for k in range(width - 1, -1, -1):
                    value -= upper[k] * x[j + 1 + k]
            x[j] = value

    cdef void draw(self, Rng rng, double* x) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.size):
            x[j] = self.kept[self.size + j] + normal(rng) / sqrt(self.kept[j])
        self.solve_upper(x)

    cdef int regress(self, const double* weighted, double* x) except -1 nogil:
        cdef Py_ssize_t j, k
        cdef const double* upper
        cdef double value
        self.operator.adjoint(weighted, x)
        for j in range(self.size):
            upper, value = self.kept + self.starts[j], x[j]
            for k in range(self.starts[j + 1] - self.starts[j]):
                x[j + 1 + k] -= value * upper[k]
            x[j] = value / self.kept[j]
        self.solve_upper(x)


# Below this squared length, the image of a direction may be rounding error.
cdef double FAINT_IMAGE = 1e-10


cdef class SpectralFit(PenalisedFit):
    """For equal weights. The rows v of `directions` make Q diagonal, whatever the parameters.

    `images` holds H v, and `penalties` |D v|^2. With |H v|^2 they add up to about 1.
    """

    cdef const double* directions
    cdef const double* images
    cdef const double* gains
    cdef const double* penalties
    cdef double* products  # of the data with the images
    cdef double* rest
    cdef double unexplained
    cdef double* trial
    cdef double* kept
    cdef double trial_weight, weight

    def __init__(self, directions, images, penalties):
        super().__init__(images.shape[1], len(images))
        self.directions = self.read(directions, self.size * self.size)
        self.images = self.read(images, self.size * self.rows)
        self.gains = self.read(np.einsum("ij,ij->i", images, images), self.size)
        self.penalties = self.read(penalties, self.size)
        self.products, self.rest = self.scratch(self.size), self.scratch(self.rows)
        self.trial, self.kept = self.scratch(self.size), self.scratch(self.size)

    cdef void observe(self, const double* data) noexcept nogil:
        cdef Py_ssize_t j
        cdef const double* image
        if squared_distance(self.rows, data, self.data) == 0:
            return
        copy(self.rows, data, self.data)
        copy(self.rows, data, self.rest)
        for j in range(self.size):
            image = self.images + j * self.rows
            self.products[j] = dot(self.rows, image, self.rest)
            if self.gains[j] > FAINT_IMAGE:
                add_scaled(self.rows, -self.products[j] / self.gains[j], image, self.rest)
        self.unexplained = dot(self.rows, self.rest, self.rest)

    cdef double factor(self, const double* weights, double precision) noexcept nogil:
        cdef Py_ssize_t j
        cdef double weight = weights[0], energy = self.unexplained, penalty, share
        for j in range(self.size):
            penalty = precision * self.penalties[j]
            self.trial[j] = weight * self.gains[j] + penalty
            share = penalty / self.gains[j] if self.gains[j] > FAINT_IMAGE else -weight
            energy += share / self.trial[j] * self.products[j] * self.products[j]
        self.trial_weight = weight
        energy = weight * energy + log_product(self.size, self.trial)
        return energy if energy > -INFINITY else INFINITY

    cdef void keep(self) noexcept nogil:
        self.trial, self.kept, self.weight = self.kept, self.trial, self.trial_weight

    cdef void draw(self, Rng rng, double* x) noexcept nogil:
        cdef Py_ssize_t j
        cdef double amount
        fill(self.size, 0, x)
        for j in range(self.size):
            amount = self.weight * self.products[j] / self.kept[j]
            amount += normal(rng) / sqrt(self.kept[j])
            add_scaled(self.size, amount, self.directions + j * self.size, x)

    cdef int regress(self, const double* weighted, double* x) except -1 nogil:
        cdef Py_ssize_t j
        cdef double amount
        fill(self.size, 0, x)
        for j in range(self.size):
            amount = dot(self.rows, self.images + j * self.rows, weighted) / self.kept[j]
            add_scaled(self.size, amount, self.directions + j * self.size, x)
