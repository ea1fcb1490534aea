"""Isotropic total variation of an image, in one pass over its rows."""

from priorkit_ext.vector cimport fill, multiply


cdef extern from * nogil:
    """
    /* Add the squared differences of a row, across and down. */
    PK_HOT void pk_add_rises(Py_ssize_t n, const double *row, const double *below,
                             double *restrict squares)
    {
        for (Py_ssize_t j = 0; j < n - 1; j++) {
            double across = row[j + 1] - row[j], down = below[j] - row[j];
            squares[j] += across * across + down * down;
        }
        squares[n - 1] += (below[n - 1] - row[n - 1]) * (below[n - 1] - row[n - 1]);
    }

    PK_HOT void pk_to_weights(Py_ssize_t n, double unit, double floor, double *restrict squares)
    { for (Py_ssize_t j = 0; j < n; j++) squares[j] = unit / sqrt(unit * squares[j] + floor); }

    /* The divergence of the weighted differences. `flow` has the downward ones of the last row. */
    PK_HOT void pk_divergence(Py_ssize_t n, const double *row, const double *below, const double *w,
                              double *restrict flow, double *restrict out)
    {
        for (Py_ssize_t j = 0; j < n; j++) {
            double down = w[j] * (below[j] - row[j]);
            out[j] = down - flow[j];
            flow[j] = down;
        }
        for (Py_ssize_t j = 1; j < n - 1; j++)
            out[j] += w[j] * (row[j + 1] - row[j]) - w[j - 1] * (row[j] - row[j - 1]);
        if (n > 1) {
            out[0] += w[0] * (row[1] - row[0]);
            out[n - 1] -= w[n - 2] * (row[n - 1] - row[n - 2]);
        }
    }

    /* Add a multiple of the Laplacian of a row, beyond whose ends nothing changes. */
    PK_HOT void pk_add_laplacian(Py_ssize_t n, double factor, const double *above,
                                 const double *row, const double *below, double *restrict out)
    {
        for (Py_ssize_t j = 1; j < n - 1; j++)
            out[j] += factor * (((above[j] + below[j]) + (row[j - 1] + row[j + 1])) - 4 * row[j]);
        for (Py_ssize_t j = 0; j < n; j += n > 1 ? n - 1 : 1) {
            double beside = row[n == 1 ? 0 : j ? j - 1 : 1];
            out[j] += factor * (((above[j] + below[j]) + beside) - 3 * row[j]);
        }
    }

    PK_HOT void pk_add_squares(Py_ssize_t n, const double *row, double *restrict squares)
    { for (Py_ssize_t j = 0; j < n; j++) squares[j] += row[j] * row[j]; }
    """
    void add_laplacian "pk_add_laplacian"(
        Py_ssize_t n, double factor, const double* above, const double* row, const double* below,
        double* out,
    )
    void add_squares "pk_add_squares"(Py_ssize_t n, const double* row, double* squares)
    void add_rises "pk_add_rises"(
        Py_ssize_t n, const double* row, const double* below, double* squares
    )
    void to_weights "pk_to_weights"(Py_ssize_t n, double unit, double floor, double* squares)
    void divergence "pk_divergence"(
        Py_ssize_t n, const double* row, const double* below, const double* weights, double* flow,
        double* out,
    )


cdef class VariationTerm(SmoothLpTerm):
    """The same density for p = 1, where V is the gradient of a series or an image.

    `layout(shape)` returns (height, width, channels), or None for any other x. The channels' mean
    counts as it is, and their differences from it `gain` times. V also has `bending` times the
    Laplacian.
    """

    cdef object layout
    cdef Py_ssize_t height, width, channels
    cdef double gain, bending
    cdef double* bends  # for each channel, those of the last three rows
    cdef double* planes
    cdef double* pulls
    cdef double* flows

    def __init__(self, describe, double floor, layout, double gain, double bending):
        super().__init__(describe, 1, floor)
        self.layout, self.gain, self.bending = layout, gain, bending

    def prepare(self, shape):
        super().prepare(shape)
        self.height, self.width, self.channels = self.layout(shape) or (0, 0, 0)
        pixels = self.height * self.width
        if self.channels and (pixels, pixels * self.channels) != (self.group_count, self.size):
            raise ValueError("the layout does not fit x")
        self.flows = self.scratch(self.width * self.channels)
        self.bends = self.scratch(3 * self.width * self.channels)
        if self.channels > 1:
            self.planes, self.pulls = self.scratch(self.size), self.scratch(self.size)

    cdef void mix(
        self, const double* source, Py_ssize_t step, Py_ssize_t gap, double* out,
        Py_ssize_t out_step, Py_ssize_t out_gap,
    ) noexcept nogil:
        # Pixels lie `step` apart, and the channels of each `gap` apart.
        cdef Py_ssize_t i, c, channels = self.channels
        cdef double common, gain = self.gain, share = (1 - gain) / channels
        for i in range(self.group_count):
            common = 0
            for c in range(channels):
                common += source[i * step + c * gap]
            for c in range(channels):
                out[i * out_step + c * out_gap] = gain * source[i * step + c * gap] + share * common

    cdef const double* by_planes(self, const double* x) noexcept nogil:
        if self.channels == 1:
            return x
        self.mix(x, self.channels, 1, self.planes, 1, self.group_count)
        return self.planes

    cdef inline double* bend(self, Py_ssize_t c, Py_ssize_t i) noexcept nogil:
        return self.bends + (3 * c + min(max(i, 0), self.height - 1) % 3) * self.width

    cdef void push_back(self, Py_ssize_t c, Py_ssize_t i, double* pulls) noexcept nogil:
        # Adds to a row what the weighted bends around it contribute.
        add_laplacian(
            self.width, -self.bending, self.bend(c, i - 1), self.bend(c, i), self.bend(c, i + 1),
            pulls + c * self.group_count + i * self.width,
        )

    cdef void row_squares(self, const double* planes, Py_ssize_t i, double* out) noexcept nogil:
        cdef Py_ssize_t c, down = self.width if i + 1 < self.height else 0
        cdef Py_ssize_t up = self.width if i else 0
        cdef const double* row
        fill(self.width, 0, out)
        for c in range(self.channels):
            row = planes + c * self.group_count + i * self.width
            add_rises(self.width, row, row + down, out)
            if self.bending:
                fill(self.width, 0, self.bend(c, i))
                add_laplacian(self.width, self.bending, row - up, row, row + down, self.bend(c, i))
                add_squares(self.width, self.bend(c, i), out)

    cdef int find_squares(self, const double* x, double* out) except -1 nogil:
        if not self.channels:
            return SmoothLpTerm.find_squares(self, x, out)
        cdef const double* planes = self.by_planes(x)
        cdef Py_ssize_t i
        for i in range(self.height):
            self.row_squares(planes, i, out + i * self.width)

    cdef int gradient(self, const double* x, double* out) except -1 nogil:
        if not self.channels:
            return SmoothLpTerm.gradient(self, x, out)
        cdef const double* planes = self.by_planes(x)
        cdef double* pulls = out if self.channels == 1 else self.pulls
        cdef double unit = 1 / (self.parameters[0] * self.parameters[0])
        cdef Py_ssize_t i, c, first, down, width = self.width
        fill(width * self.channels, 0, self.flows)
        for i in range(self.height):
            self.row_squares(planes, i, self._work)
            to_weights(width, unit, self.floor, self._work)
            down = width if i + 1 < self.height else 0
            for c in range(self.channels):
                first = c * self.group_count + i * width
                divergence(
                    width, planes + first, planes + first + down, self._work,
                    self.flows + c * width, pulls + first,
                )
                if self.bending:
                    multiply(width, self._work, self.bend(c, i), self.bend(c, i))
                    if i:
                        self.push_back(c, i - 1, pulls)
                    if i + 1 == self.height:
                        self.push_back(c, i, pulls)
        if self.channels > 1:
            self.mix(pulls, 1, self.group_count, out, self.channels, 1)
