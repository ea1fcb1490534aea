"""The democratic prior, of density rate^N exp(-rate max|x|) / (N! 2^N)."""

from libc.math cimport NAN, copysign, exp, fabs, fmax, lgamma, log, sqrt

from priorkit_ext.half_line cimport draw_half_line, half_line_log_mass
from priorkit_ext.l1_projection cimport l1_threshold
from priorkit_ext.random cimport Rng, accept, normal, uniform
from priorkit_ext.terms cimport GammaForm, PriorTerm
from priorkit_ext.vector cimport fill


cdef extern from * nogil:
    """
    /* Magnitudes are ordered as their bits are, with NaN on top, and integer maxima vectorise. */
    PK_HOT double pk_max_norm(Py_ssize_t n, const double *x) {
        int64_t top = 0, bits;
        double value;
        for (Py_ssize_t i = 0; i < n; i++) {
            memcpy(&bits, x + i, sizeof bits);
            bits &= INT64_MAX;
            top = bits > top ? bits : top;
        }
        memcpy(&value, &top, sizeof value);
        return value;
    }
    """
    double max_norm "pk_max_norm"(Py_ssize_t n, const double* x)


cdef enum:
    PLAIN_TRIES = 2
    MOST_TRIES = 1000  # each succeeds with probability above 1/3, so only NaN gets this far


cdef Py_ssize_t _largest(Py_ssize_t size, const double* x, Py_ssize_t skipped) noexcept nogil:
    """Return the index of the largest magnitude but x[skipped], or -1 if there is none."""
    cdef Py_ssize_t i, top = -1
    cdef double peak = -1
    for i in range(size):
        if fabs(x[i]) > peak and i != skipped:
            top, peak = i, fabs(x[i])
    return top


cdef double _draw_from_pieces(
    Rng rng, double precision, double shift, double rate, double edge
) noexcept nogil:
    """Draw from exp(-precision t^2 / 2 + shift t - rate max(|t|, edge)), where shift >= 0.

    The pieces are normals cut at -edge and edge, and their masses are relative to the density at
    edge. The middle one's would be a difference that cancels, so an envelope stands in for it:
    a constant if the density varies little there, else the normal continued below -edge.
    """
    cdef double inward = precision * edge - shift
    cdef double right_shift = -inward - rate, left_shift = -shift - precision * edge - rate
    cdef double right = half_line_log_mass(precision, right_shift)
    cdef double left = half_line_log_mass(precision, left_shift) - 2 * shift * edge
    cdef bint level = edge * (2 * shift + 0.5 * precision * edge) < 1
    cdef double crest = 0.5 * inward * inward / precision if inward > 0 else 0
    cdef double middle = log(2 * edge) + crest if level else half_line_log_mass(precision, inward)
    cdef double most = fmax(right, middle), pick, depth
    cdef int _
    right, left, middle = exp(right - most), exp(left - most), exp(middle - most)
    for _ in range(MOST_TRIES):
        pick = uniform(rng) * (right + left + middle)
        if pick < right:
            return edge + draw_half_line(rng, precision, right_shift)
        if pick < right + left:
            return -edge - draw_half_line(rng, precision, left_shift)
        if level:
            depth = 2 * edge * uniform(rng)
            if accept(rng, depth * (inward - 0.5 * precision * depth) - crest):
                return edge - depth
        else:
            depth = draw_half_line(rng, precision, inward)
            if depth < 2 * edge:
                return edge - depth
    return NAN


cdef double _draw_conditional(
    Rng rng, double precision, double shift, double rate, double edge
) noexcept nogil:
    # Most draws of the data's own normal land between the edges, where the prior is flat.
    cdef double sd, drawn
    cdef int _
    if precision > 0:
        sd = 1 / sqrt(precision)
        for _ in range(PLAIN_TRIES):
            drawn = sd * (shift * sd + normal(rng))
            if fabs(drawn) <= edge or accept(rng, rate * (edge - fabs(drawn))):
                return drawn
    return copysign(1, shift) * _draw_from_pieces(rng, precision, fabs(shift), rate, edge)


cdef class DemocraticTerm(PriorTerm):
    """Parameter: rate."""

    cdef double log_volume  # of N! 2^N
    cdef Py_ssize_t top  # during a sweep, the index of the largest magnitude

    def prepare(self, shape):
        self.log_volume = lgamma(self.size + 1) + self.size * log(2.0)

    cdef double log_density(self, const double* x) except? -1 nogil:
        cdef double rate = self.parameters[0]
        return self.size * log(rate) - self.log_volume - rate * max_norm(self.size, x)

    cdef int gradient(self, const double* x, double* out) except -1 nogil:
        cdef Py_ssize_t top = max(_largest(self.size, x, -1), 0)
        fill(self.size, 0, out)
        out[top] = self.parameters[0] * ((x[top] < 0) - (x[top] > 0))

    cdef int prox(self, const double* x, double step, double* out) except -1 nogil:
        # x less its projection on the l1 ball, which is x clipped at the projection's threshold.
        cdef double level = l1_threshold(self.size, x, step * self.parameters[0], out)
        cdef Py_ssize_t i
        for i in range(self.size):
            out[i] = copysign(level if fabs(x[i]) > level else x[i], x[i])

    cdef int gamma_form(self, Py_ssize_t index, const double* x, GammaForm* out) except -1 nogil:
        out[0] = GammaForm(self.size, max_norm(self.size, x), 1)
        return 1

    cdef int begin_sweep(self, const double* x) except -1 nogil:
        self.top = _largest(self.size, x, -1)

    cdef double draw_coordinate(
        self, const double* x, Py_ssize_t j, double precision, double shift, Rng rng
    ) except? -1 nogil:
        if j == self.top:  # at most once a sweep
            self.top = _largest(self.size, x, j)
        cdef double edge = fabs(x[self.top]) if self.top >= 0 else 0
        cdef double drawn = _draw_conditional(rng, precision, shift, self.parameters[0], edge)
        if fabs(drawn) > edge:
            self.top = j
        return drawn
