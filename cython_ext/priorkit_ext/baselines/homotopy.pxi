"""The path of the minimiser of |y - H x|^2 / 2 + h max|x|, from x = 0 towards h = 0.

Fuchs (2011); Jegou, Furon and Fuchs (2012). On each piece a coordinate is either saturated,
x_i = sign_i t, or free, and then its column is orthogonal to the residual. As t grows by 1 the
fit moves by g, the part of H_saturated sign that the free columns cannot cancel, and h falls by
|g|^2. A QR factorisation of the free columns is updated from piece to piece. They stay independent,
because a column that they span never wants to be freed, so H may have any rank. Among tied events
the least index goes first, which cannot cycle (Murty 1974).
"""

import numpy as np

from libc.math cimport INFINITY, copysign, fabs, hypot, sqrt

from priorkit_ext.memory cimport Owner
from priorkit_ext.vector cimport add_scaled, copy, dot, fill, rescale

# Relative sizes below which a quantity is taken for a rounding error.
cdef double TINY = 1e-13, DEPENDENT = 1e-10


cdef inline void _rotate(
    Py_ssize_t size, double cosine, double sine, double* a, double* b
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(size):
        a[i], b[i] = cosine * a[i] + sine * b[i], cosine * b[i] - sine * a[i]


cdef class _Factor(Owner):
    """Q R of a changing list of columns. Q is stored by columns and R by rows."""

    cdef Py_ssize_t rows, capacity, count
    cdef double* q
    cdef double* r
    cdef double* weights

    def __init__(self, Py_ssize_t rows, Py_ssize_t capacity):
        self.rows, self.capacity = rows, capacity
        self.q = self.scratch(rows * capacity)
        self.r = self.scratch(capacity * capacity)
        self.weights = self.scratch(capacity)

    cdef void remove_span(self, double* vector, int passes) noexcept nogil:
        """Make `vector` orthogonal to the columns, leaving Q' vector in `weights`."""
        cdef Py_ssize_t k, _
        cdef double weight
        fill(self.count, 0, self.weights)
        for _ in range(passes):
            for k in range(self.count):
                weight = dot(self.rows, self.q + k * self.rows, vector)
                add_scaled(self.rows, -weight, self.q + k * self.rows, vector)
                self.weights[k] += weight

    cdef void solve(self) noexcept nogil:
        """Multiply `weights` by the inverse of R."""
        cdef Py_ssize_t k
        cdef double* row
        for k in range(self.count - 1, -1, -1):
            row = self.r + k * self.capacity + k
            self.weights[k] -= dot(self.count - k - 1, row + 1, self.weights + k + 1)
            self.weights[k] /= row[0]

    cdef bint append(self, const double* column, double length) noexcept nogil:
        """Add a column of this length, unless the others span it."""
        if self.count == self.capacity:
            return False
        cdef Py_ssize_t k
        cdef double* new = self.q + self.count * self.rows
        copy(self.rows, column, new)
        self.remove_span(new, 2)
        cdef double remainder = sqrt(dot(self.rows, new, new))
        if remainder <= DEPENDENT * length:
            return False
        rescale(self.rows, 1 / remainder, new)
        self.weights[self.count] = remainder
        for k in range(self.count + 1):
            self.r[k * self.capacity + self.count] = self.weights[k]
        self.count += 1
        return True

    cdef void delete(self, Py_ssize_t place) noexcept nogil:
        cdef Py_ssize_t k, rows = self.rows
        cdef double* row
        cdef double length, cosine, sine
        self.count -= 1
        for k in range(self.count + 1):
            row = self.r + k * self.capacity + place
            copy(self.count - place, row + 1, row)
        for k in range(place, self.count):
            row = self.r + k * self.capacity + k
            length = hypot(row[0], row[self.capacity])
            cosine, sine = row[0] / length, row[self.capacity] / length
            _rotate(self.count - k, cosine, sine, row, row + self.capacity)
            _rotate(rows, cosine, sine, self.q + k * rows, self.q + (k + 1) * rows)


cdef class Homotopy(Owner):
    """It stops where h falls to `penalty` or |y - H x|^2 to `misfit`, or PAPR rises to `papr`."""

    cdef readonly object x
    cdef readonly double penalty
    cdef readonly Py_ssize_t pieces
    cdef readonly bint finished
    cdef _Factor factor
    cdef Py_ssize_t rows, size
    cdef double peak, last_penalty, last_misfit, last_papr, negligible, total_length
    cdef const double* columns
    cdef const double* lengths
    cdef double* point
    cdef double* slope  # of x in t
    cdef double* signs  # 0 for a free coordinate or a zero column
    cdef double* correlations  # H' residual, for the saturated coordinates
    cdef double* decay  # minus their slope in t
    cdef double* residual
    cdef double* saturated_sum
    cdef double* drift  # g
    cdef Py_ssize_t* free
    cdef Py_ssize_t* spanned  # found to depend on the free columns

    def __init__(self, matrix, y, double penalty, double misfit, double papr):
        cdef Py_ssize_t i, rows, size
        rows, size = self.rows, self.size = matrix.shape
        self.last_penalty, self.last_misfit, self.last_papr = penalty, misfit, papr
        self.columns = self.read(matrix.T, rows * size)
        self.factor = _Factor(rows, min(rows, size))
        self.x = np.zeros(size)
        self.point = self.write(self.x, size)
        self.slope, self.signs = self.scratch(size), self.scratch(size)
        self.correlations, self.decay = self.scratch(size), self.scratch(size)
        self.residual, self.drift = self.scratch(rows), self.scratch(rows)
        self.saturated_sum = self.scratch(rows)
        self.free, self.spanned = self.index_scratch(size), self.index_scratch(size)
        copy(rows, self.read(y, rows), self.residual)
        cdef double* lengths = self.scratch(size)
        self.lengths = lengths
        for i in range(size):
            lengths[i] = sqrt(dot(rows, self.column(i), self.column(i)))
            self.total_length = hypot(self.total_length, lengths[i])
            if lengths[i] > 0:
                self.correlations[i] = dot(rows, self.column(i), self.residual)
                self.penalty += fabs(self.correlations[i])
                self.set_sign(i, copysign(1, self.correlations[i]))
        self.negligible = TINY * self.total_length * sqrt(dot(rows, self.residual, self.residual))
        self.finished = self.penalty <= max(penalty, self.negligible)

    def advance(self, Py_ssize_t count):
        """Follow at most `count` more pieces."""
        cdef Py_ssize_t stop = self.pieces + count
        with nogil:
            while self.pieces < stop and not self.finished:
                self.follow_piece()
                self.pieces += 1

    cdef inline const double* column(self, Py_ssize_t i) noexcept nogil:
        return self.columns + i * self.rows

    cdef void set_sign(self, Py_ssize_t i, double sign) noexcept nogil:
        add_scaled(self.rows, sign - self.signs[i], self.column(i), self.saturated_sum)
        self.signs[i] = sign

    cdef void find_direction(self) noexcept nogil:
        cdef Py_ssize_t i
        copy(self.rows, self.saturated_sum, self.drift)
        self.factor.remove_span(self.drift, 1)
        self.factor.solve()
        copy(self.size, self.signs, self.slope)
        for i in range(self.factor.count):
            self.slope[self.free[i]] = -self.factor.weights[i]
        for i in range(self.size):
            self.decay[i] = dot(self.rows, self.column(i), self.drift) if self.signs[i] else 0

    cdef double distance_to_event(self, Py_ssize_t i) noexcept nogil:
        """Return how far t can grow before coordinate i must change sides."""
        cdef double sign = self.signs[i], gap, closing
        if sign:
            gap, closing = sign * self.correlations[i], sign * self.decay[i]
            if self.spanned[i] or closing <= TINY * self.lengths[i] * self.total_length:
                return INFINITY
            if gap * self.total_length <= self.negligible * self.lengths[i]:
                return 0
            return gap / closing
        gap = self.peak - copysign(1, self.slope[i]) * self.point[i]
        closing = fabs(self.slope[i]) - 1
        if closing <= DEPENDENT:
            return INFINITY
        return gap / closing if gap > TINY * self.peak else 0

    cdef double distance_to_goal(self, double curvature) noexcept nogil:
        cdef double t = self.peak, papr = self.last_papr, nearest, room = self.last_misfit
        cdef double distance = (self.penalty - self.last_penalty) / curvature
        cdef Py_ssize_t i
        if room > 0:  # measured from the piece's least misfit, so that nothing cancels
            nearest = dot(self.rows, self.residual, self.drift) / curvature
            for i in range(self.rows):
                room -= (self.residual[i] - nearest * self.drift[i]) ** 2
            if room > 0:
                distance = min(distance, nearest - sqrt(room / curvature))
        if papr == INFINITY or t == 0:
            return max(distance, 0)
        # N (t + d)^2 - papr |x + d slope|^2 = a d^2 + 2 b d + c
        cdef double a = self.size - papr * dot(self.size, self.slope, self.slope)
        cdef double b = self.size * t - papr * dot(self.size, self.slope, self.point)
        cdef double c = self.size * t * t - papr * dot(self.size, self.point, self.point)
        if c >= 0:
            return 0
        if b * b >= a * c and (a > 0 or b > 0):
            distance = min(distance, -c / (b + sqrt(b * b - a * c)))
        return max(distance, 0)

    cdef void follow_piece(self) noexcept nogil:
        cdef Py_ssize_t i, event = -1
        self.find_direction()
        cdef double curvature = dot(self.rows, self.drift, self.drift)
        if not curvature > 0:
            self.finished = True
            return
        cdef double goal = self.distance_to_goal(curvature), distance = goal, candidate
        for i in range(self.size):
            candidate = self.distance_to_event(i)
            if candidate < distance:
                event, distance = i, candidate
        self.peak += distance
        self.penalty = max(self.penalty - distance * curvature, 0)
        add_scaled(self.size, distance, self.slope, self.point)
        add_scaled(self.size, -distance, self.decay, self.correlations)
        add_scaled(self.rows, -distance, self.drift, self.residual)
        # At h = 0 every correlation vanishes at once, which is the end and no event.
        if event < 0 or self.penalty <= 10 * self.negligible:
            self.finished = True
        elif self.signs[event]:
            self.release(event)
        else:
            self.saturate(event)

    cdef void release(self, Py_ssize_t i) noexcept nogil:
        self.spanned[i] = not self.factor.append(self.column(i), self.lengths[i])
        if not self.spanned[i]:
            self.free[self.factor.count - 1] = i
            self.set_sign(i, 0)
            self.correlations[i] = 0

    cdef void saturate(self, Py_ssize_t i) noexcept nogil:
        cdef Py_ssize_t k, place = 0
        while self.free[place] != i:
            place += 1
        self.factor.delete(place)
        for k in range(place, self.factor.count):
            self.free[k] = self.free[k + 1]
        for k in range(self.size):
            self.spanned[k] = False
        self.set_sign(i, copysign(1, self.slope[i]))
        self.point[i] = self.signs[i] * self.peak
