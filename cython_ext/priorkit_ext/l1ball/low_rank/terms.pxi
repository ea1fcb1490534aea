"""The prior of a low-rank or static background plus sparse changes.

A normal m x n matrix, m <= n, has uniform singular vectors, and singular values s with a density
proportional to prod s_i^(n - m) exp(-s_i^2 / 2) prod_(i < j) (s_i^2 - s_j^2). The background keeps
the vectors, with the values background_scale * max(s_i - background_threshold, 0).
"""

from libc.math cimport INFINITY, log, log1p

from priorkit_ext.log_sum cimport LogSum, add_log, log_sum
from priorkit_ext.memory cimport fail
from priorkit_ext.state cimport State
from priorkit_ext.terms cimport GammaForm, PriorTerm


cdef enum:  # the parameters
    CHANGE_SCALE
    ZERO_FRACTION
    BACKGROUND_SCALE
    BACKGROUND_THRESHOLD


cdef class SumTerm(PriorTerm):
    """With a static background: one normal image, the same in every frame."""

    # The density of the blocks behind x = background + changes. It never reads x.
    cdef double* changes
    cdef double* change_count
    cdef double* change_norm  # l1
    cdef double* rank
    cdef double* singular_values  # of the background, falling; 0 beyond the rank
    cdef double* frame_vectors  # (max_rank, frames)
    cdef double* pixel_vectors  # (max_rank, pixels)
    cdef Py_ssize_t frames, pixels, max_rank, shown_rank
    cdef object rank_limit  # gives max_rank for a shape

    def __init__(self, rank_limit, Py_ssize_t shown_rank):
        self.rank_limit, self.shown_rank = rank_limit, shown_rank

    cdef inline Py_ssize_t limit(self) noexcept nogil:
        # How many values can survive. A checkpoint of the first release may hold more than show.
        if self.shown_rank < 1 or self.rank[0] > self.shown_rank:
            return self.max_rank
        return min(self.shown_rank, self.max_rank)

    def prepare(self, shape):
        self.max_rank = self.rank_limit(shape)
        self.frames = shape[0]
        self.pixels = self.size // self.frames

    def attach(self, State state not None):
        self.changes = state.block("changes", (self.frames, self.pixels), False)
        self.change_norm = state.block("change_norm", (), False)
        self.rank = state.block("rank", (), True)
        self.change_count = state.block("change_count", (), True)
        self.singular_values = state.block("singular_values", (self.max_rank,), True)
        self.frame_vectors = state.block("frame_vectors", (self.max_rank, self.frames), False)
        self.pixel_vectors = state.block("pixel_vectors", (self.max_rank, self.pixels), False)

    # Up to a constant, at the present parameters.
    cdef double log_background(self) noexcept nogil:
        cdef double scale = self.parameters[<int>BACKGROUND_SCALE]
        cdef double size = self.singular_values[0] / scale
        return -self.pixels * log(scale) - 0.5 * size * size / self.frames

    cdef double held_log_density(self) except? -1 nogil:
        if self.changes == NULL:
            fail("the density of a background with changes needs the blocks of a chain")
        cdef double scale = self.parameters[<int>CHANGE_SCALE], count = self.change_count[0]
        cdef double zeros = self.parameters[<int>ZERO_FRACTION]
        return (
            (self.size - count) * log(zeros) + count * (log1p(-zeros) - log(2 * scale))
            - self.change_norm[0] / scale + self.log_background()
        )

    cdef double log_density(self, const double* x) except? -1 nogil:
        return self.held_log_density()

    cdef int gamma_form(self, Py_ssize_t index, const double* x, GammaForm* out) except -1 nogil:
        if index != CHANGE_SCALE:
            return 0
        out[0] = GammaForm(-self.change_count[0], self.change_norm[0], -1)
        return 1

    cdef double log_unit(self, const double* x) except? -1 nogil:
        return (
            self.change_count[0] * log(self.parameters[<int>CHANGE_SCALE])
            + self.rank[0] * log(self.parameters[<int>BACKGROUND_SCALE])
        )


cdef class LowRankTerm(SumTerm):
    # The singular values of the standard normal matrix behind the background, falling. The state
    # holds those beyond the rank, after zeros; the others follow from `singular_values`.
    cdef double* hidden
    cdef Py_ssize_t short_side
    cdef double excess  # how much longer the long side is
    cdef double* _latent

    def attach(self, State state not None):
        SumTerm.attach(self, state)
        self.short_side = min(self.frames, self.pixels)
        self.excess = abs(self.frames - self.pixels)
        self.hidden = state.block("hidden_spectrum", (self.short_side,), False)
        self._latent = self.scratch(self.short_side)

    # What the first hidden value must stay below.
    cdef double ceiling(self) noexcept nogil:
        cdef double threshold = self.parameters[<int>BACKGROUND_THRESHOLD]
        if self.rank[0] < self.limit():
            return threshold
        return threshold + (
            self.singular_values[self.limit() - 1] / self.parameters[<int>BACKGROUND_SCALE]
        )

    # All latent values, in work space.
    cdef double* latent(
        self, Py_ssize_t rank, const double* values, const double* hidden
    ) noexcept nogil:
        cdef double threshold = self.parameters[<int>BACKGROUND_THRESHOLD]
        cdef double scale = self.parameters[<int>BACKGROUND_SCALE]
        cdef Py_ssize_t i
        for i in range(self.short_side):
            self._latent[i] = threshold + values[i] / scale if i < rank else hidden[i]
        return self._latent

    # The factors of their density that involve one of the first `leading`; -inf if out of order.
    cdef double log_spectrum(
        self, Py_ssize_t rank, const double* values, const double* hidden, Py_ssize_t leading
    ) noexcept nogil:
        cdef const double* s = self.latent(rank, values, hidden)
        cdef double total = -rank * log(self.parameters[<int>BACKGROUND_SCALE])
        cdef LogSum gaps = LogSum(0, 1)
        cdef Py_ssize_t i, j
        if rank < self.limit() and s[rank] >= self.parameters[<int>BACKGROUND_THRESHOLD]:
            return -INFINITY
        for i in range(leading):
            if not s[i] > (s[i + 1] if i + 1 < self.short_side else 0):
                return -INFINITY
            total += self.excess * log(s[i]) - 0.5 * s[i] * s[i]
            for j in range(i + 1, self.short_side):
                add_log(&gaps, (s[i] - s[j]) * (s[i] + s[j]))
        total += log_sum(gaps)
        return total if total == total else -INFINITY

    cdef double log_background(self) noexcept nogil:
        cdef Py_ssize_t rank = <Py_ssize_t>self.rank[0]
        return self.log_spectrum(rank, self.singular_values, self.hidden, rank)

    cdef double log_density(self, const double* x) except? -1 nogil:
        # No parameter enters the factors among hidden values, so the held density omits them.
        cdef double held = self.held_log_density()
        if held == -INFINITY:
            return held
        return held - self.log_background() + self.log_spectrum(
            <Py_ssize_t>self.rank[0], self.singular_values, self.hidden, self.short_side
        )
