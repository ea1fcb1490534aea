"""Loads the columns and their correction with the chain's stand-in for a linked likelihood."""

cimport cython
from libc.math cimport NAN
from libc.string cimport memcmp

from priorkit_ext.move cimport Move
from priorkit_ext.vector cimport add_scaled, copy, fill, multiply, shift


@cython.final
cdef class StandInColumns(Move):
    cdef Columns columns
    cdef Correction correction
    cdef const double* weights
    cdef const double* data
    cdef const double* is_settling
    cdef double* seen  # the data that `products` are of
    cdef double* products  # H'W data
    cdef double* level_products  # H'W 1
    cdef double* anchor

    def __init__(self, Columns columns not None, Correction correction not None, stand_in):
        super().__init__(columns.posterior, ())
        cdef Py_ssize_t rows = columns.rows
        self.columns, self.correction = columns, correction
        self.weights = self.write(stand_in.weights, rows)
        self.data = self.write(stand_in.data, rows)
        self.is_settling = self.write(stand_in.is_settling, 1)
        self.seen, self.anchor = self.scratch(rows), self.scratch(rows)
        self.products, self.level_products = self.scratch(columns.size), self.scratch(columns.size)
        correction.anchor, correction.pull = self.anchor, self.scratch(rows)
        correction.weights, correction.gain = self.weights, 1
        columns.stand_in()
        fill(rows, NAN, columns.weights)

    cdef int step(self) except -1 nogil:
        cdef Py_ssize_t rows = self.columns.rows, size = self.columns.size
        cdef double level = self.posterior.intercept[0]
        cdef bint is_new = memcmp(self.weights, self.columns.weights, rows * sizeof(double)) != 0
        if is_new:
            self.columns.reweigh(self.weights)
            self.posterior.operator.adjoint(self.weights, self.level_products)
        if is_new or memcmp(self.data, self.seen, rows * sizeof(double)):
            copy(rows, self.data, self.seen)
            multiply(rows, self.weights, self.data, self.anchor)
            self.posterior.operator.adjoint(self.anchor, self.products)
        copy(size, self.products, self.columns.data_products)
        add_scaled(size, -level, self.level_products, self.columns.data_products)
        copy(rows, self.data, self.anchor)
        shift(rows, -level, self.anchor)
        self.correction.is_lenient = self.is_settling[0] != 0
