"""Redraws all singular vectors of one side, and the values, in one block.

Given the span of one side's r vectors, the background is an n x r matrix W of loadings, whose
density is p(d) / (prod d_i^(n - r) prod_(i < j) (d_i^2 - d_j^2)) at singular values d. An auxiliary
Q ~ Wishart(n - r, (W'W)^-1) cancels the steep first product, and leaves rows that are independent
N(0, Q^-1), times a factor so gentle that nearly every draw from the normal model is accepted.
"""

from libc.math cimport log, sqrt
from scipy.linalg.cython_blas cimport dscal, dtrsm
from scipy.linalg.cython_lapack cimport dgesvd, dpotrf

from priorkit_ext.matrix cimport product
from priorkit_ext.move cimport Move
from priorkit_ext.random cimport accept, gamma, normal, uniform
from priorkit_ext.vector cimport copy, dot, fill, rescale

cdef enum:
    SVD_WORK = 70  # for each row: room for LAPACK's blocked code


cdef class SideRedraw(Move):
    """A step of a ChangeSweep. That of the long side frees the changes, so it comes last."""

    cdef Factors factors
    cdef LowRankTerm prior
    cdef Loadings loadings
    cdef int side
    cdef double* root
    cdef double* rotation
    cdef double* mixing
    cdef double* values
    cdef double* svd_work

    def __init__(self, Factors factors not None, bint long):
        super().__init__(factors.posterior)
        self.factors, self.prior = factors, <LowRankTerm?>factors.prior
        self.side = LONG if long else SHORT
        self.loadings = Loadings(factors, self.side, long)
        cdef Py_ssize_t most = self.prior.max_rank
        self.root = self.scratch(most * most)
        self.rotation = self.scratch(most * most)
        self.mixing = self.scratch(most * most)
        self.values = self.scratch(most)
        self.svd_work = self.scratch(SVD_WORK * most)

    cdef int step(self) except -1 nogil:
        cdef int rank = self.factors.rank(), other = 1 - self.side
        cdef double sd = self.factors.data.noise_sd()
        # A Wishart needs r degrees of freedom; what that adds to n - r goes into the weights.
        cdef Py_ssize_t surplus = max(2 * rank - self.factors.length[self.side], 0)
        if rank == 0:
            return 0
        self._draw_precision(rank, self.factors.length[self.side] - rank + surplus, sd)
        if not (self.loadings.draw(sd) and self._decompose(rank)):
            return 0
        rescale(rank, sd, self.values)
        if not accept(
            self.rng,
            self._log_weight(rank, self.values, surplus)
            - self._log_weight(rank, self.prior.singular_values, surplus),
        ):
            return 0
        copy(rank, self.values, self.prior.singular_values)
        product(
            rank, rank, self.factors.length[self.side], 1, self.mixing, True,
            self.factors.work[self.side], True, 0, self.factors.vectors[self.side],
        )
        cdef Py_ssize_t length = self.factors.length[other]
        copy(rank * length, self.factors.vectors[other], self.factors.work[other])
        product(
            rank, rank, length, 1, self.rotation, False,
            self.factors.work[other], False, 0, self.factors.vectors[other],
        )

    cdef void _draw_precision(self, int rank, double freedom, double sd) noexcept nogil:
        # Bartlett's decomposition.
        cdef double* precision = self.loadings.precision
        cdef int i, j
        fill(rank * rank, 0, self.root)
        for i in range(rank):
            for j in range(i):
                self.root[i * rank + j] = normal(self.rng)
            self.root[i * rank + i] = sqrt(2 * gamma(self.rng, 0.5 * (freedom - i)))
            rescale(rank, sd / self.prior.singular_values[i], self.root + i * rank)
        product(rank, rank, rank, 1, self.root, False, self.root, True, 0, precision)
        for i in range(rank):
            precision[i * rank + i] += 1

    cdef bint _decompose(self, int rank) noexcept nogil:
        # With W'W = C C' and C = A diag(values) B', leaves A in `rotation` and B' C^-1 in `mixing`,
        # by columns. W's columns are nearly orthogonal, so C keeps even the least value accurate.
        cdef const double* loadings = self.factors.work[self.side]
        cdef int j, failed, room = SVD_WORK * rank
        cdef double one = 1, minus = -1
        product(
            rank, self.factors.length[self.side], rank, 1,
            loadings, True, loadings, False, 0, self.root,
        )
        dpotrf("L", &rank, self.root, &rank, &failed)
        if failed:
            return False
        for j in range(rank):
            fill(j, 0, self.root + j * rank)
        copy(rank * rank, self.root, self.rotation)
        dgesvd(
            "O", "A", &rank, &rank, self.rotation, &rank, self.values, self.rotation, &rank,
            self.mixing, &rank, self.svd_work, &room, &failed,
        )
        for j in range(rank):  # LAPACK's signs follow a rule, and the prior's do not
            if uniform(self.rng) < 0.5:
                rescale(rank, -1, self.rotation + j * rank)
                dscal(&rank, &minus, self.mixing + j, &rank)
        dtrsm("R", "L", "N", "N", &rank, &rank, &one, self.root, &rank, self.mixing, &rank)
        return not failed

    cdef double _log_weight(self, int rank, const double* values, double surplus) noexcept nogil:
        cdef double total = self.prior.log_spectrum(rank, values, self.prior.hidden, rank)
        cdef int i, j
        for i in range(rank):
            total += surplus * log(values[i])
            for j in range(i):
                total -= log((values[j] - values[i]) * (values[j] + values[i]))
        return total


cdef class ImageRedraw(Move):
    """The step of a ChangeSweep for a static background, whose frame vector is constant."""

    cdef Factors factors
    cdef Loadings loadings

    def __init__(self, Factors factors not None):
        super().__init__(factors.posterior)
        self.factors = factors
        self.loadings = Loadings(factors, factors.pixel_side, True)

    cdef int step(self) except -1 nogil:
        cdef Py_ssize_t pixels = self.factors.prior.pixels
        cdef double* image = self.factors.work[self.factors.pixel_side]
        cdef double size, sd = self.factors.data.noise_sd()
        cdef double ratio = sd / self.factors.prior.parameters[<int>BACKGROUND_SCALE]
        self.loadings.precision[0] = 1 + ratio * ratio / self.factors.prior.frames
        if self.loadings.draw(sd):
            size = sqrt(dot(pixels, image, image))
            rescale(pixels, 1 / size, image)
            copy(pixels, image, self.factors.prior.pixel_vectors)
            self.factors.prior.singular_values[0] = sd * size
