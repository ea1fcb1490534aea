"""A cheap update of x and its masses, given data w ~ N(x, I / precision) and the variances.

With r = precision times its prior variance, an entry is normal with mean g w and variance
g / precision, where g = r / (1 + r). Its standard score is independent of the masses, so it is kept
while they move, and overrelaxed (Adler 1981).
"""

cimport priorkit_ext.vector  # no-cython-lint (for PK_HOT)
from priorkit_ext.memory cimport Owner
from priorkit_ext.random cimport fill_normal
from priorkit_ext.state cimport State


cdef extern from * nogil:
    """
    PK_HOT void pk_relax_scores(Py_ssize_t n, const double *restrict ratios,
                                const double *restrict w, const double *restrict x, double root,
                                double echo, double *restrict scores) {
        double fresh = sqrt(1 - echo * echo);
        for (Py_ssize_t i = 0; i < n; i++) {
            double gain = ratios[i] / (1 + ratios[i]), z = (x[i] - gain * w[i]) * root / sqrt(gain);
            scores[i] = gain > 0 ? fresh * scores[i] - echo * z : scores[i];
        }
    }

    PK_HOT void pk_from_scores(Py_ssize_t n, const double *restrict ratios,
                               const double *restrict w, const double *restrict scores, double sd,
                               double *restrict x) {
        for (Py_ssize_t i = 0; i < n; i++) {
            double gain = ratios[i] / (1 + ratios[i]);
            x[i] = gain * w[i] + sqrt(gain) * scores[i] * sd;
        }
    }
    """
    # `scores` comes holding standard normals. An entry at the floor has no score, so it keeps that.
    void relax_scores "pk_relax_scores"(
        Py_ssize_t n, const double* ratios, const double* w, const double* x, double root,
        double echo, double* scores,
    )
    void from_scores "pk_from_scores"(
        Py_ssize_t n, const double* ratios, const double* w, const double* scores, double sd,
        double* x,
    )


# Taller subtrees hold too many nodes for a proposal to be accepted.
cdef Py_ssize_t TALLEST = 7


cdef class Pass(Owner):
    """Tries subtrees of some heights, and then draws x."""

    cdef Scales scales
    cdef State state
    cdef Subtrees subtrees
    # The heights worth a try. Height 1 takes in the leaves that it cannot try with their parent.
    cdef Py_ssize_t lowest, highest
    cdef double* ratios
    cdef double* scores

    def __init__(self, Scales scales not None, State state not None):
        self.scales, self.state, self.subtrees = scales, state, Subtrees(scales, state)
        self.highest = min(self.subtrees.height_count - 1, TALLEST)
        self.lowest = min(self.highest, 1)
        self.ratios, self.scores = self.scratch(state.size), self.scratch(state.size)

    cdef void find_ratios(self, double root, const double* variances) noexcept nogil:
        cdef double scale
        cdef Py_ssize_t i
        for i in range(self.state.size):
            scale = root * self.scales.level_scales[self.scales.levels[i]]
            self.ratios[i] = scale * scale * variances[i]

    # `root` is that of the precision. An echo of -1 leaves the scores as they are.
    cdef void run(
        self, Py_ssize_t lowest, Py_ssize_t highest, const double* data, double root, double echo,
        double* variances,
    ) noexcept nogil:
        cdef double* x = self.state.x
        cdef Py_ssize_t i, height, size = self.state.size
        if not self.scales.positive:
            self.find_ratios(root, variances)
            fill_normal(self.state.rng, size, self.scores)
            relax_scores(size, self.ratios, data, x, root, echo, self.scores)
        for height in range(lowest, highest + 1):
            self.subtrees.renew(height, data, root, variances)
        self.find_ratios(root, variances)
        if not self.scales.positive:
            from_scores(size, self.ratios, data, self.scores, 1 / root, x)
            return
        for i in range(size):
            x[i] = draw_cut(self.state.rng, root * data[i], self.ratios[i] / (1 + self.ratios[i]))
            x[i] /= root

    cdef void at_every_height(
        self, const double* data, double root, double* variances
    ) noexcept nogil:
        self.run(self.lowest, self.highest, data, root, -1, variances)

    cdef void at_one_height(
        self, Py_ssize_t turn, const double* data, double root, double echo, double* variances
    ) noexcept nogil:
        cdef Py_ssize_t height = self.lowest + turn % (self.highest - self.lowest + 1)
        self.run(height, height, data, root, echo, variances)
