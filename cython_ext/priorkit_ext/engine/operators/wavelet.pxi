"""The periodised orthogonal wavelet transform of a series or an image, with channels last.

Along an axis of even length n, low[k] = sum_j filter[j] x[(2k + taps/2 - j) mod n], as in
PyWavelets. Where a length is odd, the last sample skips the filters and joins the low band:
padding would give more coefficients than samples, and this stays orthonormal.
"""

from priorkit_ext.vector cimport copy


cdef extern from * nogil:
    """

    PK_HOT void pk_blend(Py_ssize_t n, Py_ssize_t count, const double *weights,
                         const double **lines, double *out) {
        Py_ssize_t i = 0;
        #if PK_GNU  /* spelt out, since a compiler left to itself vectorises across the lines */
        typedef double pk_four __attribute__((vector_size(32), aligned(8), may_alias));
        for (; i < n && n >= 16; i += 16) {
            i = i + 16 <= n ? i : n - 16;  /* an overlap costs less than a scalar tail */
            pk_four a = {0}, b = {0}, c = {0}, d = {0}, *sums = (pk_four *)(out + i);
            for (Py_ssize_t j = 0; j < count; j++) {
                const pk_four *line = (const pk_four *)(lines[j] + i);
                a += weights[j] * line[0];
                b += weights[j] * line[1];
                c += weights[j] * line[2];
                d += weights[j] * line[3];
            }
            sums[0] = a, sums[1] = b, sums[2] = c, sums[3] = d;
        }
        #endif
        for (; i < n; i++) {
            double sum = 0;
            for (Py_ssize_t j = 0; j < count; j++) sum += weights[j] * lines[j][i];
            out[i] = sum;
        }
    }
    """
    void blend "pk_blend"(
        Py_ssize_t n, Py_ssize_t count, const double* weights, const double** lines, double* out
    )


cdef enum:
    DEEPEST = 64


cdef inline void copy_samples(
    Py_ssize_t count, Py_ssize_t run, const double* x, Py_ssize_t x_step, double* out,
    Py_ssize_t out_step,
) noexcept nogil:
    cdef Py_ssize_t i, k
    if run == 1:
        for k in range(count):
            out[k * out_step] = x[k * x_step]
        return
    for k in range(count):
        for i in range(run):
            out[k * out_step * run + i] = x[k * x_step * run + i]


cdef class WaveletMap(LinearMap):
    """Synthesis from the scaling band and then each level's details, coarsest first."""

    cdef Py_ssize_t taps, depth, channels
    cdef bint image
    cdef const double* low_pass
    cdef const double* high_pass
    cdef double* weights  # for even and for odd samples, the low taps and the high in turn
    cdef const double** lines
    cdef Py_ssize_t heights[DEEPEST + 1]
    cdef Py_ssize_t widths[DEEPEST + 1]
    cdef double* halves
    cdef double* coarse
    cdef double* padded
    cdef double* phase  # the even samples, or the odd

    def __init__(self, grid, Py_ssize_t channels, Py_ssize_t depth, low_pass, high_pass):
        cdef Py_ssize_t level, j
        self.image = len(grid) == 2
        self.heights[0], self.widths[0] = grid[0], grid[1] if self.image else 1
        size = self.heights[0] * self.widths[0] * channels
        super().__init__(size, size)
        self.taps, self.depth, self.channels = len(low_pass), depth, channels
        if not (0 < depth <= DEEPEST and self.taps % 2 == 0 and min(grid) > 2 ** (int(depth) - 1)):
            raise ValueError("the depth or the filters do not fit the signal")
        for level in range(depth):
            self.heights[level + 1] = (self.heights[level] + 1) // 2
            self.widths[level + 1] = (self.widths[level] + 1) // 2
        self.low_pass = self.read(low_pass, self.taps)
        self.high_pass = self.read(high_pass, self.taps)
        self.weights = self.scratch(2 * self.taps)
        for j in range(self.taps):
            self.weights[j % 2 * self.taps + j // 2 * 2] = self.low_pass[j]
            self.weights[j % 2 * self.taps + j // 2 * 2 + 1] = self.high_pass[j]
        self.lines = <const double**>self.index_scratch(self.taps)
        self.halves, self.phase = self.scratch(size), self.scratch(size // 2)
        self.padded = self.scratch(size + 2 * self.taps * self.widths[0] * channels)
        self.coarse = self.scratch(self.heights[1] * self.widths[1] * channels)

    cdef const double* pad(
        self, Py_ssize_t band, Py_ssize_t count, Py_ssize_t run, const double* x, Py_ssize_t step
    ) noexcept nogil:
        # Lays every step-th sample in a row that wraps round, so that a filter is one long blend.
        cdef Py_ssize_t k, margin = self.taps // 2
        cdef double* row = self.padded + (band * (count + 2 * margin) + margin) * run
        copy_samples(count, run, x, step, row, 1)
        for k in range(margin * run):
            row[count * run + k], row[-1 - k] = row[k], row[count * run - 1 - k]
        return row

    cdef void split(
        self, Py_ssize_t length, Py_ssize_t run, const double* x, double* low, double* high
    ) noexcept nogil:
        # Each of the `length` samples is a run of contiguous numbers.
        cdef Py_ssize_t j, lag, half = length // 2
        cdef const double* even = self.pad(0, half, run, x, 2)
        cdef const double* odd = self.pad(1, half, run, x + run, 2)
        for j in range(self.taps):
            lag = self.taps // 2 - j
            self.lines[j] = (odd if lag & 1 else even) + (lag - (lag & 1)) // 2 * run
        blend(half * run, self.taps, self.low_pass, self.lines, low)
        blend(half * run, self.taps, self.high_pass, self.lines, high)
        copy(length % 2 * run, x + 2 * half * run, low + half * run)

    cdef void merge(
        self, Py_ssize_t length, Py_ssize_t run, const double* low, const double* high, double* x
    ) noexcept nogil:
        cdef Py_ssize_t i, j, start, parity, half = length // 2
        copy(length % 2 * run, low + half * run, x + 2 * half * run)
        low, high = self.pad(0, half, run, low, 1), self.pad(1, half, run, high, 1)
        for i in range(2):
            parity = (i + self.taps // 2) % 2
            for j in range(self.taps // 2):
                start = ((i + parity - self.taps // 2) // 2 + j) * run
                self.lines[2 * j], self.lines[2 * j + 1] = low + start, high + start
            blend(half * run, self.taps, self.weights + parity * self.taps, self.lines, self.phase)
            copy_samples(half, run, self.phase, 1, x + i * run, 2)

    cdef int forward(self, const double* x, double* out) except -1 nogil:
        cdef Py_ssize_t level, row, height, width, top, left, right, line
        cdef const double* approximation = x
        cdef const double* details
        for level in range(self.depth - 1, -1, -1):
            height, width, top = self.heights[level], self.widths[level], self.heights[level + 1]
            line, left = width * self.channels, self.widths[level + 1] * self.channels
            right, details = line - left, x + top * left
            if self.image:
                for row in range(top):
                    self.merge(width, self.channels, approximation + row * left,
                               details + row * right, self.halves + row * line)
                details += top * right
                for row in range(height - top):
                    self.merge(width, self.channels, details + row * left,
                               details + (height - top) * left + row * right,
                               self.halves + (top + row) * line)
                details = self.halves + top * line
            else:
                copy(top * line, approximation, self.halves)
            approximation = self.coarse if level else out
            self.merge(height, line, self.halves, details, <double*>approximation)

    cdef int adjoint(self, const double* r, double* out) except -1 nogil:
        cdef Py_ssize_t level, row, height, width, top, left, right, line
        cdef const double* signal = r
        cdef double* approximation
        cdef double* details
        for level in range(self.depth):
            height, width, top = self.heights[level], self.widths[level], self.heights[level + 1]
            line, left = width * self.channels, self.widths[level + 1] * self.channels
            right, details = line - left, out + top * left
            approximation = self.coarse if level + 1 < self.depth else out
            if self.image:
                self.split(height, line, signal, self.halves, self.halves + top * line)
                for row in range(top):
                    self.split(width, self.channels, self.halves + row * line,
                               approximation + row * left, details + row * right)
                details += top * right
                for row in range(height - top):
                    self.split(width, self.channels, self.halves + (top + row) * line,
                               details + row * left,
                               details + (height - top) * left + row * right)
            else:
                self.split(height, line, signal, self.halves, details)
                copy(top * line, self.halves, approximation)
            signal = approximation
