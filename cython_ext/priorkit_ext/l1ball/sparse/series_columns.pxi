"""Columns that are steps or ramps, whose products with each other come from running sums.

Where column j is not zero, an earlier column i is a combination of one or two fixed shapes. So
H_i' W H_j is the product of two short vectors, early[i] and late[j]. Flat directions that were
taken out of the columns lengthen those by two each. `priorkit.plugin.RunningSums` has the terms.
"""

import numpy as np

cimport cython

from priorkit_ext.maps cimport LinearMap
from priorkit_ext.posterior cimport Posterior
from priorkit_ext.vector cimport add_scaled, copy, dot, fill, multiply, rescale


cdef enum:
    AT_A_TIME = 64


@cython.final
cdef class SeriesColumns(Columns):
    cdef LinearMap plain
    cdef Py_ssize_t order, rank, width
    cdef const double* images  # the shapes, and then the flat directions
    cdef const double* gains
    cdef const Py_ssize_t* reach
    # Each has `width` rows of `size` entries.
    cdef double* early
    cdef double* late
    # A sweep: the products at its start, and the sum of early[i] times the changes since.
    cdef double* first_products
    cdef double* changes
    cdef Py_ssize_t last_change

    def __init__(self, Posterior posterior, squares, data_products, sums):
        super().__init__(posterior, squares, data_products)
        cdef Py_ssize_t size = self.size, known = len(sums.shapes) + len(sums.basis)
        self.plain, self.order, self.rank = sums.plain.native(), len(sums.shapes), len(sums.basis)
        if (self.plain.rows, self.plain.columns) != (self.rows, size):
            raise ValueError("the running sums do not fit the model")
        self.width = known + self.rank
        self.images = self.read(np.vstack([sums.shapes, sums.basis]), known * self.rows)
        self.gains, self.reach = self.read(sums.gains, size), self.read_indices(sums.reach, size)
        self.early, self.late = self.scratch(self.width * size), self.scratch(self.width * size)
        self.first_products, self.changes = self.scratch(size), self.scratch(self.width)
        early = np.vstack([sums.gains * sums.amounts, sums.loadings])
        copy(known * size, self.read(early, known * size), self.early)
        copy(
            self.rank * size, self.read(-sums.loadings, self.rank * size), self.late + known * size
        )
        self.reweigh(self.weights)

    cdef int reweigh(self, const double* weights) except -1 nogil:
        # With the loadings C, P = gains E'WQ - C'Q'WQ / 2 gives the terms -C_i.P_j - P_i.C_j.
        cdef Py_ssize_t a, b, j, size = self.size, known = self.order + self.rank
        cdef double* row
        cdef const double* loadings
        copy(self.rows, weights, self.weights)
        self.plain.column_squares(self.weights, self.squares)
        multiply(size, self.gains, self.squares, self.squares)
        multiply(size, self.gains, self.squares, self.squares)
        for a in range(known):
            row, loadings = self.late + a * size, self.early + a * size
            multiply(self.rows, self.weights, self.images + a * self.rows, self.residual)
            self.plain.adjoint(self.residual, row)
            multiply(size, self.gains, row, row)
            if a < self.order:
                continue
            for b in range(self.order, known):
                add_scaled(
                    size, -0.5 * dot(self.rows, self.residual, self.images + b * self.rows),
                    self.early + b * size, row,
                )
            copy(size, row, self.early + (a + self.rank) * size)
            rescale(size, -1, row)
            for j in range(size):
                self.squares[j] += 2 * loadings[j] * row[j]
        for j in range(size):
            self.squares[j] = max(self.squares[j], 0.0)
        self.reweighings += 1

    cdef int cross(
        self, Py_ssize_t j, const Py_ssize_t* members, Py_ssize_t count, double* out
    ) except -1 nogil:
        cdef Py_ssize_t a, k, first, second, size = self.size, width = self.width
        cdef const double* early = self.early
        cdef const double* late = self.late
        cdef double product
        for k in range(count):
            first = members[k] if members[k] < j else j
            second, product = members[k] + j - first, 0
            for a in range(width):
                product += early[a * size + first] * late[a * size + second]
            out[k] = product
            if first == second:
                out[k] = self.squares[j]
            elif first > self.reach[second]:
                Columns.cross(self, j, members + k, 1, out + k)

    cdef int restart(self) except -1 nogil:
        # Only what has changed before a column is summed, so a second pass begins afresh.
        self.posterior.operator.forward(self.posterior.state.x, self.residual)
        self._weighted_products(self.first_products)
        rescale(self.size, -1, self.first_products)
        add_scaled(self.size, 1, self.data_products, self.first_products)
        fill(self.width, 0, self.changes)
        self.last_change, self.found = -1, 0

    cdef int follow(self) except -1 nogil:
        self.list_members()
        self.restart()

    cdef int shift(self, Py_ssize_t j, double change) except -1 nogil:
        cdef Py_ssize_t a
        for a in range(self.width):
            self.changes[a] += change * self.early[a * self.size + j]
        self.last_change, self.found = j, 0

    cdef double product(self, Py_ssize_t j) except? -1 nogil:
        cdef Py_ssize_t a
        if self.last_change >= j or self.last_change > self.reach[j]:
            self.restart()
        cdef double product = self.first_products[j]
        for a in range(self.width):
            product -= self.changes[a] * self.late[a * self.size + j]
        return product

    cdef Py_ssize_t find_products(self, Py_ssize_t j) except -1 nogil:
        cdef Py_ssize_t a, count = min(AT_A_TIME, self.size - j)
        if j < self.found:
            return self.found
        self.product(j)  # the reach of later columns is no shorter
        copy(count, self.first_products + j, self.products + j)
        for a in range(self.width):
            add_scaled(count, -self.changes[a], self.late + a * self.size + j, self.products + j)
        self.found = j + count
        return self.found
