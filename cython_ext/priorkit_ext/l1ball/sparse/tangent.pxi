"""A Gaussian stand-in for any likelihood with a gradient and a curvature.

It has the likelihood's gradient at an anchor, and about its curvature there. The anchor is a mean
of H x over the warm-up and then stays, so the stand-in does not depend on the present x and a
`Correction` makes the draws exact. Its weights change so seldom that H'WH can be kept.
"""

cimport cython
from libc.math cimport sqrt
from libc.string cimport memcmp

from priorkit_ext.move cimport Move
from priorkit_ext.vector cimport add_scaled, copy, fill, multiply, rescale, shift, total

# New weights are taken if more proposals than this were rejected, or if some column's square
# is off by more than this factor.
cdef double MOST_REJECTED = 0.15, MOST_MISMATCH = 1.5


cdef enum:
    SETTLED = 24  # before this iteration, the anchor may be far behind x


cdef struct Schedule:
    double due  # the iteration at which the anchor moves next
    double summed  # how many fits are in `sums`
    double flatness  # the second derivative over the `curvature`, which is a bound; 0 at first
    double balance  # the columns' squares under the curvature, over those under the scaled weights


@cython.final
cdef class Tangent(Move):
    """Sets up `columns` and `correction` for the moves after it.

    With `eager`, the gradient follows the data and the parameters at every step, which costs a
    product with H'. Without `reweighs`, all data keep one weight.
    """

    cdef Columns columns
    cdef Correction correction
    cdef bint eager, reweighs
    cdef Py_ssize_t rows
    cdef Schedule* schedule
    cdef double* sums
    cdef double* anchor
    cdef double* pull
    cdef double* weights
    cdef double* products
    cdef double* point  # the fit at the anchor
    cdef double* curvatures
    cdef double* work
    cdef double* gradient
    cdef double* squares

    def __init__(
        self, Columns columns not None, Correction correction not None, bint eager, bint reweighs
    ):
        super().__init__(columns.posterior)
        self.columns, self.correction, self.eager = columns, correction, eager
        self.rows, self.reweighs = columns.rows, reweighs
        self.schedule = <Schedule*>self.state.memory("tangent_schedule", 4)
        self.sums = self.state.memory("tangent_sums", self.rows)
        self.anchor = self.state.memory("tangent_anchor", self.rows)
        self.pull = self.state.memory("tangent_pull", self.rows)
        self.weights = self.state.memory("tangent_weights", self.rows)
        self.products = self.state.memory("tangent_products", columns.size)
        self.point, self.curvatures = self.scratch(self.rows), self.scratch(self.rows)
        self.work, self.gradient = self.scratch(self.rows), self.scratch(self.rows)
        self.squares = self.scratch(columns.size)
        fill(self.rows, 1, self.weights)
        self.schedule.balance = 1
        correction.anchor, correction.pull = self.anchor, self.pull
        correction.weights = self.weights
        columns.stand_in()

    cdef bint moves_anchor(self) except -1 nogil:
        # To the mean of a window, which is an eighth of the run so far.
        add_scaled(self.rows, 1, self.posterior.fit(), self.sums)
        shift(self.rows, -self.posterior.intercept[0], self.sums)
        self.schedule.summed += 1
        if self.state.iteration < self.schedule.due:
            return False
        copy(self.rows, self.sums, self.anchor)
        rescale(self.rows, 1 / self.schedule.summed, self.anchor)
        fill(self.rows, 0, self.sums)
        self.schedule.summed = 0
        self.schedule.due = self.state.iteration + max(1, self.state.iteration // 8)
        return True

    cdef double measure_flatness(self) except? -1 nogil:
        cdef Py_ssize_t i
        cdef double fall = 0, bound = 0, step
        if self.state.iteration < SETTLED:  # only the bound lets x get away from it
            return 1
        for i in range(self.rows):
            step = 0.1 / sqrt(self.curvatures[i]) if self.curvatures[i] > 0 else 0
            self.work[i] = self.point[i] + step
        self.posterior.likelihood.gradient(self.work, self.gradient)
        self.posterior.likelihood.gradient(self.point, self.pull)
        for i in range(self.rows):
            fall += self.pull[i] - self.gradient[i]
            bound += self.curvatures[i] * (self.work[i] - self.point[i])
        return min(max(fall / bound, 0.3), 1.0) if bound > 0 else 1

    cdef bint weights_serve(self) except -1 nogil:
        cdef Py_ssize_t j
        cdef double old, gain, before = total(self.columns.size, self.columns.squares)
        if self.state.iteration > 2 * SETTLED and (
            self.correction.tallies[1] > MOST_REJECTED * self.correction.tallies[0]
        ):
            return False
        self.posterior.operator.column_squares(self.curvatures, self.squares)
        if not before > 0:
            return True
        gain = total(self.columns.size, self.squares) / before
        self.schedule.balance = gain * self.rows / total(self.rows, self.curvatures)
        for j in range(self.columns.size):
            old = gain * self.columns.squares[j]
            if max(old, self.squares[j]) > MOST_MISMATCH * min(old, self.squares[j]):
                return False
        return True

    cdef int tune(self, long long previous) except -1 nogil:
        self.schedule.flatness = self.measure_flatness()
        # Look at the weights at once, and again whenever the run has doubled.
        if self.state.iteration and (previous ^ self.state.iteration) <= previous:
            return 0
        if self.reweighs and not self.weights_serve():
            self.schedule.balance = 1
            copy(self.rows, self.curvatures, self.weights)
            rescale(self.rows, self.rows / total(self.rows, self.weights), self.weights)
        fill(2, 0, self.correction.tallies)

    cdef int touch(self) except -1 nogil:
        self.posterior.likelihood.gradient(self.point, self.pull)
        rescale(self.rows, 1 / self.columns.gain, self.pull)
        multiply(self.rows, self.weights, self.anchor, self.work)
        add_scaled(self.rows, 1, self.pull, self.work)
        self.posterior.operator.adjoint(self.work, self.products)

    cdef int load_weights(self) except -1 nogil:
        if memcmp(self.weights, self.columns.weights, self.rows * sizeof(double)):
            self.columns.reweigh(self.weights)

    cdef int step(self) except -1 nogil:
        cdef long long previous = self.state.iteration - <long long>self.schedule.summed - 1
        cdef bint is_new = self.state.warming_up() and self.moves_anchor()
        copy(self.rows, self.anchor, self.point)
        shift(self.rows, self.posterior.intercept[0], self.point)
        self.posterior.likelihood.curvature(self.point, self.curvatures)
        self.load_weights()  # which a checkpoint may have brought
        if is_new:
            self.tune(previous)
            self.load_weights()
        elif not self.schedule.flatness:  # there is no warm-up
            self.schedule.flatness, is_new = 1, True
        cdef double share = self.schedule.flatness * self.schedule.balance / self.rows
        self.columns.gain = self.correction.gain = share * total(self.rows, self.curvatures)
        if is_new or self.eager:
            self.touch()
        copy(self.columns.size, self.products, self.columns.data_products)
