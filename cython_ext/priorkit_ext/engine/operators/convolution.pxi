"""Convolution of an image by direct sums, which beat a transform for small or separable kernels."""

import numpy as np

from priorkit_ext.vector cimport copy


cdef extern from * nogil:
    """
    /* With a constant count, the taps stay in registers. */
    PK_INLINE void pk_combine_few(Py_ssize_t n, const int count, const double *weights,
                                  const double **sources, const int adds, double *restrict out)
    {
        double w[8];
        const double *s[8];
        for (int tap = 0; tap < count; tap++) w[tap] = weights[tap], s[tap] = sources[tap];
        _Pragma("omp simd")
        for (Py_ssize_t i = 0; i < n; i++) {
            double sum = w[0] * s[0][i];
            _Pragma("GCC unroll 8")
            for (int tap = 1; tap < count; tap++) sum += w[tap] * s[tap][i];
            out[i] = adds ? out[i] + sum : sum;
        }
    }

    #define PK_TAPS(COUNT) case COUNT: \
        if (adds) pk_combine_few(n, COUNT, weights, sources, 1, out); \
        else pk_combine_few(n, COUNT, weights, sources, 0, out); \
        break;

    PK_HOT void pk_combine(Py_ssize_t n, Py_ssize_t count, const double *weights,
                           const double **sources, int adds, double *restrict out)
    {
        if (!count && !adds) memset(out, 0, n * sizeof(double));
        for (; count > 0; count -= 8, weights += 8, sources += 8, adds = 1)
            switch (count < 8 ? count : 8) {
                PK_TAPS(1) PK_TAPS(2) PK_TAPS(3) PK_TAPS(4)
                PK_TAPS(5) PK_TAPS(6) PK_TAPS(7) PK_TAPS(8)
            }
    }
    """
    # out = sum of weights[tap] * sources[tap], or with `adds`, out += that.
    void combine "pk_combine"(
        Py_ssize_t n, Py_ssize_t count, const double* weights, const double** sources, bint adds,
        double* out,
    )


cdef class Correlator(Owner):
    """out[i, j] = sum of down[r, a] across[r, b] x[i + a - top, j + b - left], in each channel.

    Beyond its edges x is zero, or wraps around if `circular`.
    """

    cdef const double* down
    cdef const double* across
    cdef Py_ssize_t terms, tall, wide, top, left, channels
    cdef Py_ssize_t height, width, out_height, out_width
    cdef bint circular
    cdef double* row
    cdef double* weights
    cdef const double** sources

    def __init__(self, down, across, corner, shape, out_shape, bint circular):
        (self.terms, self.tall), self.wide = down.shape, across.shape[1]
        self.down = self.read(down, down.size)
        self.across = self.read(across, self.terms * self.wide)
        (self.top, self.left), self.circular = corner, circular
        self.height, self.width, self.channels = shape
        self.out_height, self.out_width = out_shape[:2]
        if not 0 <= self.left <= self.out_width + self.wide - 1 - self.width:
            raise ValueError("the kernel does not fit the images")
        self.row = self.scratch((self.out_width + self.wide - 1) * self.channels)
        self.weights = self.scratch(max(self.tall, self.wide))
        self.sources = <const double**>self.scratch(max(self.tall, self.wide))

    cdef void sum_down(self, const double* x, Py_ssize_t i, Py_ssize_t term) noexcept nogil:
        # Fills `row`, with its margins.
        cdef Py_ssize_t a, j, place, count = 0, channels = self.channels
        cdef double* inside = self.row + self.left * channels
        for a in range(self.tall):
            place = i + a - self.top
            if self.circular:
                place = (place % self.height + self.height) % self.height
            if 0 <= place < self.height and self.down[term * self.tall + a] != 0:
                self.weights[count] = self.down[term * self.tall + a]
                self.sources[count] = x + place * self.width * channels
                count += 1
        combine(self.width * channels, count, self.weights, self.sources, False, inside)
        for a in range(self.wide - 1 if self.circular else 0):
            j = a - self.left + (self.width if a >= self.left else 0)
            place = (j % self.width + self.width) % self.width
            copy(channels, inside + place * channels, inside + j * channels)

    cdef void apply(self, const double* x, double* out) noexcept nogil:
        cdef Py_ssize_t i, b, term, count, length = self.out_width * self.channels
        for i in range(self.out_height):
            for term in range(self.terms):
                self.sum_down(x, i, term)
                count = 0
                for b in range(self.wide):
                    if self.across[term * self.wide + b] != 0:
                        self.weights[count] = self.across[term * self.wide + b]
                        self.sources[count] = self.row + b * self.channels
                        count += 1
                combine(length, count, self.weights, self.sources, term > 0, out + i * length)


cdef class ConvolutionMap(LinearMap):
    """Convolves (height, width, channels) with the kernel `down.T @ across`.

    The first datum is entry `corner` of the full convolution. `stored` is the same map with cheap
    columns, if there is one.
    """

    cdef Correlator there, back
    cdef LinearMap stored

    def __init__(
        self, down, across, corner, shape, out_shape, bint circular, LinearMap stored=None
    ):
        super().__init__(np.prod(out_shape), np.prod(shape))
        if stored is not None and (stored.rows, stored.columns) != (self.rows, self.columns):
            raise ValueError("the two maps do not fit each other")
        flipped = down.shape[1] - 1 - corner[0], across.shape[1] - 1 - corner[1]
        self.there = Correlator(down[:, ::-1], across[:, ::-1], flipped, shape, out_shape, circular)
        self.back = Correlator(down, across, corner, out_shape, shape, circular)
        self.stored = stored

    cdef int forward(self, const double* x, double* out) except -1 nogil:
        self.there.apply(x, out)

    cdef int adjoint(self, const double* r, double* out) except -1 nogil:
        self.back.apply(r, out)

    cdef int add_column(self, Py_ssize_t j, double factor, double* out) except -1 nogil:
        if self.stored is None:
            return LinearMap.add_column(self, j, factor, out)
        return self.stored.add_column(j, factor, out)

    cdef double column_dot(self, Py_ssize_t j, const double* r) except? -1 nogil:
        if self.stored is None:
            return LinearMap.column_dot(self, j, r)
        return self.stored.column_dot(j, r)

    cdef double weighted_column_dot(
        self, Py_ssize_t j, const double* weights, const double* r
    ) except? -1 nogil:
        if self.stored is None:
            return LinearMap.weighted_column_dot(self, j, weights, r)
        return self.stored.weighted_column_dot(j, weights, r)

    cdef int column_squares(self, const double* weights, double* out) except -1 nogil:
        if self.stored is None:
            return LinearMap.column_squares(self, weights, out)
        return self.stored.column_squares(weights, out)
