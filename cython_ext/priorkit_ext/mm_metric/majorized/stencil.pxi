"""A convolution whose columns cost no more than its kernel."""

import numpy as np

from priorkit_ext.maps cimport LinearMap
from priorkit_ext.vector cimport fill


cdef extern from * nogil:
    """
    PK_HOT double pk_patch_dot(Py_ssize_t height, Py_ssize_t width, Py_ssize_t stride,
        const double *kernel, const double *image)
    {
        double lane[4] = {0}, rest = 0;
        for (Py_ssize_t a = 0; a < height; a++, kernel += width, image += stride) {
            Py_ssize_t b = 0;
            for (; b + 4 <= width; b += 4) {
                _Pragma("omp simd")
                for (int k = 0; k < 4; k++) lane[k] += kernel[b + k] * image[b + k];
            }
            if (b < width) rest += kernel[b] * image[b];
            if (b + 1 < width) rest += kernel[b + 1] * image[b + 1];
            if (b + 2 < width) rest += kernel[b + 2] * image[b + 2];
        }
        return rest + ((lane[0] + lane[2]) + (lane[1] + lane[3]));
    }

    PK_HOT void pk_patch_add(Py_ssize_t height, Py_ssize_t width, Py_ssize_t stride,
        double factor, const double *restrict kernel, double *restrict image)
    {
        for (Py_ssize_t a = 0; a < height; a++, kernel += width, image += stride) {
            Py_ssize_t b = 0;
            for (; b + 4 <= width; b += 4) {
                _Pragma("omp simd")
                for (int k = 0; k < 4; k++) image[b + k] += factor * kernel[b + k];
            }
            if (b < width) image[b] += factor * kernel[b];
            if (b + 1 < width) image[b + 1] += factor * kernel[b + 1];
            if (b + 2 < width) image[b + 2] += factor * kernel[b + 2];
        }
    }
    """
    double patch_dot "pk_patch_dot"(
        Py_ssize_t height, Py_ssize_t width, Py_ssize_t stride, const double* kernel,
        const double* image
    )
    void patch_add "pk_patch_add"(
        Py_ssize_t height, Py_ssize_t width, Py_ssize_t stride, double factor,
        const double* kernel, double* image
    )


cdef class StencilMap(LinearMap):
    """The `convolution` operator, for a 2-D kernel and x of shape (height, width, channels).

    With `observed`, a boolean array the size of x, it has only those rows.
    """

    cdef const double* kernel
    cdef Py_ssize_t tall, wide, height, width, channels
    cdef bint circular
    cdef const Py_ssize_t* row_of  # for each pixel, or -1; NULL if all are observed
    # The column in hand: its rows and entries.
    cdef Py_ssize_t* places
    cdef double* entries

    def __init__(self, kernel, shape, bint circular, observed=None):
        size = np.prod(shape)
        super().__init__(size if observed is None else np.count_nonzero(observed), size)
        if observed is not None:
            seen = np.ravel(observed) != 0
            self.row_of = self.read_indices(np.where(seen, np.cumsum(seen) - 1, -1), size)
        (self.tall, self.wide), (self.height, self.width, self.channels) = kernel.shape, shape
        if self.tall > self.height or self.wide > self.width:
            raise ValueError("the kernel is larger than the image")
        self.kernel, self.circular = self.read(kernel, kernel.size), circular
        self.places, self.entries = self.index_scratch(kernel.size), self.scratch(kernel.size)

    cdef inline Py_ssize_t corner(self, Py_ssize_t j) noexcept nogil:
        # The first row of column j, if that is a whole patch of a one-channel image; else -1.
        cdef Py_ssize_t top = <Py_ssize_t>((j + 0.5) / self.width)  # quicker than in integers
        cdef Py_ssize_t left = j - top * self.width - (self.wide - 1) // 2
        top -= (self.tall - 1) // 2
        if self.channels == 1 and self.row_of == NULL and 0 <= top <= self.height - self.tall:
            if 0 <= left <= self.width - self.wide:
                return top * self.width + left
        return -1

    cdef inline Py_ssize_t wrapped(self, Py_ssize_t place, Py_ssize_t length) noexcept nogil:
        if 0 <= place < length:
            return place
        if not self.circular:
            return -1
        return place + length if place < 0 else place - length

    cdef Py_ssize_t list_column(self, Py_ssize_t j) noexcept nogil:
        cdef Py_ssize_t a, b, down, across, row, count = 0, pixel = j // self.channels
        cdef Py_ssize_t channel = j - pixel * self.channels
        cdef Py_ssize_t top = pixel // self.width - (self.tall - 1) // 2
        cdef Py_ssize_t left = pixel % self.width - (self.wide - 1) // 2
        for a in range(self.tall):
            down = self.wrapped(top + a, self.height)
            for b in range(self.wide if down >= 0 else 0):
                across = self.wrapped(left + b, self.width)
                if across < 0:
                    continue
                row = (down * self.width + across) * self.channels + channel
                if self.row_of != NULL:
                    row = self.row_of[row]
                if row >= 0:
                    self.places[count] = row
                    self.entries[count] = self.kernel[a * self.wide + b]
                    count += 1
        return count

    cdef int add_column(self, Py_ssize_t j, double factor, double* out) except -1 nogil:
        cdef Py_ssize_t k, corner = self.corner(j)
        if corner >= 0:
            patch_add(self.tall, self.wide, self.width, factor, self.kernel, out + corner)
            return 0
        for k in range(self.list_column(j)):
            out[self.places[k]] += factor * self.entries[k]

    cdef double column_dot(self, Py_ssize_t j, const double* r) except? -1 nogil:
        cdef Py_ssize_t k, corner = self.corner(j)
        cdef double total = 0
        if corner >= 0:
            return patch_dot(self.tall, self.wide, self.width, self.kernel, r + corner)
        for k in range(self.list_column(j)):
            total += self.entries[k] * r[self.places[k]]
        return total

    cdef double weighted_column_dot(
        self, Py_ssize_t j, const double* weights, const double* r
    ) except? -1 nogil:
        cdef Py_ssize_t k
        cdef double total = 0
        for k in range(self.list_column(j)):
            total += self.entries[k] * weights[self.places[k]] * r[self.places[k]]
        return total

    cdef int column_squares(self, const double* weights, double* out) except -1 nogil:
        cdef Py_ssize_t j, k
        for j in range(self.columns):
            out[j] = 0
            for k in range(self.list_column(j)):
                out[j] += self.entries[k] * self.entries[k] * weights[self.places[k]]

    cdef int forward(self, const double* x, double* out) except -1 nogil:
        cdef Py_ssize_t j
        fill(self.rows, 0, out)
        for j in range(self.columns):
            self.add_column(j, x[j], out)

    cdef int adjoint(self, const double* r, double* out) except -1 nogil:
        cdef Py_ssize_t j
        for j in range(self.columns):
            out[j] = self.column_dot(j, r)
