"""Proposes the masses and variances of whole subtrees from their prior, with x integrated out.

A node's tiny children hold its mass down, and it holds theirs, so single updates take thousands
of sweeps to wake a part of the image up or to put it to rest. Disjoint subtrees are independent
given the masses above them, so all are proposed together, in loops that vectorise.
"""

from libc.math cimport fabs

cimport priorkit_ext.exponential  # no-cython-lint (for pk_exp and pk_log)
from priorkit_ext.memory cimport Owner
from priorkit_ext.random cimport Rng, exponential, fill_normal, gamma
from priorkit_ext.state cimport State


cdef extern from * nogil:
    """
    enum { PK_BATCH = 256 };

    typedef struct {
        double shapes[PK_BATCH], gammas[PK_BATCH], spare[PK_BATCH];
        double units[PK_BATCH], data[PK_BATCH], present[PK_BATCH];
        double normals[7 * PK_BATCH];
    } PkBatch;

    /* Half the sum of two squared normals is exponential. */
    PK_INLINE double pk_pair(const double *z, Py_ssize_t n)
    { return 0.5 * (z[0] * z[0] + z[n] * z[n]); }

    PK_HOT void pk_try_gammas(Py_ssize_t n, PkBatch *restrict b, const double *restrict log_parents,
                              double log_floor) {
        for (Py_ssize_t i = 0; i < n; i++) {
            double shape = b->shapes[i] *= pk_exp(log_parents[i]) * (log_parents[i] > log_floor);
            double z = b->normals[i], d = shape + 2. / 3, t = 1 + z / sqrt(9 * d), v = t * t * t;
            double bar = d * (v - 1 - pk_log(v)) - 0.5 * z * z;
            b->gammas[i] = d * v;
            b->spare[i] = t > 0 ? pk_pair(b->normals + n + i, n) - bar : 0;
        }
    }

    PK_HOT void pk_weigh_masses(Py_ssize_t n, const PkBatch *restrict b, double per_rate,
                                double log_floor, double *restrict log_masses,
                                double *restrict variances, double *restrict log_ratios,
                                double *restrict slacks) {
        for (Py_ssize_t i = 0; i < n; i++) {
            double log_mass = pk_log(b->gammas[i] * per_rate) - b->spare[i] / b->shapes[i];
            log_mass = log_masses[i] = log_mass > log_floor ? log_mass : log_floor;
            variances[i] = 2 * pk_exp(log_mass) * pk_pair(b->normals + 3 * n + i, n)
                           * (log_mass > log_floor);
            double before = 1 + b->units[i] * b->present[i], after = 1 + b->units[i] * variances[i];
            double ratio = before / after, square = b->data[i] * b->data[i];
            log_ratios[i] = 0.5 * (pk_log(ratio) + square * (1 - ratio) / before);
            slacks[i] = pk_pair(b->normals + 5 * n + i, n);
        }
    }
    """
    enum:
        BATCH "PK_BATCH"
    ctypedef struct Batch "PkBatch":
        double* shapes
        double* gammas  # Gamma(shape + 1)
        double* spare  # exponential
        # In the sd of the data: the squared level scale, and the datum.
        double* units
        double* data
        double* present  # variances
        double* normals
    # Multiplies the shapes by the parents' masses, and makes one try of Marsaglia and Tsang (2000)
    # for each. What its exponential has to spare is exponential again, or else the try has failed.
    void try_gammas "pk_try_gammas"(
        Py_ssize_t n, Batch* batch, const double* log_parents, double log_floor
    )
    # Gamma(a) is Gamma(a + 1) U^(1/a). A slack is the exponential that decides on a proposal.
    void weigh_masses "pk_weigh_masses"(
        Py_ssize_t n, const Batch* batch, double per_rate, double log_floor, double* log_masses,
        double* variances, double* log_ratios, double* slacks,
    )


# A proposal would seldom be accepted for a datum further from 0.
cdef double MOST_DEVIATIONS = 5


cdef class Subtrees(Owner):
    """For masses that need not sum to 1, and data w ~ N(x, I / root^2)."""

    cdef Scales scales
    cdef Rng rng
    # A leaf has height 0. The nodes of height h are by_height[first[h]:first[h + 1]].
    cdef Py_ssize_t height_count
    cdef const Py_ssize_t* by_height
    cdef const Py_ssize_t* first
    # Each node's place among the members of the subtrees, or -1. So is places[-1], for a root.
    cdef Py_ssize_t* places
    cdef Py_ssize_t size
    # By place, parents first.
    cdef Py_ssize_t* members
    cdef Py_ssize_t* tops
    cdef double* log_masses
    cdef double* variances
    cdef double* log_ratios
    cdef double* slacks
    cdef Batch batch

    def __init__(self, Scales scales not None, State state not None):
        self.scales, self.rng, self.size = scales, state.rng, state.size
        by_height, first = scales.hierarchy.by_height()
        self.height_count = len(first) - 1
        self.by_height = self.read_indices(by_height, len(by_height))
        self.first = self.read_indices(first, len(first))
        self.places = self.index_scratch(self.size + 1) + 1
        self.members, self.tops = self.index_scratch(self.size), self.index_scratch(self.size)
        self.log_masses, self.variances = self.scratch(self.size), self.scratch(self.size)
        self.log_ratios, self.slacks = self.scratch(self.size), self.scratch(self.size)

    cdef void mark(self, Py_ssize_t height, const double* data, double most) noexcept nogil:
        # Give place 0 to the nodes up to this height that have no far datum at or beneath them.
        cdef Py_ssize_t j, k
        for j in range(-1, self.size):
            self.places[j] = -1
        for k in range(self.first[height + 1]):
            j = self.by_height[k]
            self.places[j] = -(fabs(data[j]) > most)
        for k in range(self.first[height]):
            j = self.by_height[k]
            self.places[self.scales.parents[j]] |= self.places[j]

    cdef void propose(
        self, Py_ssize_t start, Py_ssize_t count, const double* data, double root,
        const double* variances,
    ) noexcept nogil:
        # For `count` members from this place on, whose parents have had their turn.
        cdef Batch* batch = &self.batch
        cdef Py_ssize_t i, j, k, parent, above
        cdef double scale, before, after
        for i in range(count):
            k = start + i
            j = self.members[k]
            parent = self.scales.parents[j]
            above, self.places[j] = self.places[parent], k
            if above >= 0:
                self.tops[k], self.log_masses[k] = self.tops[above], self.log_masses[above]
            else:
                self.tops[k] = k
                self.log_masses[k] = self.scales.log_masses[parent] if parent >= 0 else 0
            scale = root * self.scales.level_scales[self.scales.levels[j]]
            batch.shapes[i], batch.units[i] = self.scales.gains[j], scale * scale
            batch.data[i], batch.present[i] = root * data[j], variances[j]
        fill_normal(self.rng, 7 * count, batch.normals)
        try_gammas(count, batch, self.log_masses + start, LOG_FLOOR)
        for i in range(count):
            if batch.spare[i] <= 0:
                batch.gammas[i] = gamma(self.rng, batch.shapes[i] + 1)
                batch.spare[i] = exponential(self.rng)
        weigh_masses(
            count, batch, 1 / self.scales.rate, LOG_FLOOR, self.log_masses + start,
            self.variances + start, self.log_ratios + start, self.slacks + start,
        )
        for i in range(count if self.scales.positive else 0):
            before = batch.units[i] * batch.present[i]
            after = batch.units[i] * self.variances[start + i]
            self.log_ratios[start + i] += log_cut(batch.data[i], after / (1 + after))
            self.log_ratios[start + i] -= log_cut(batch.data[i], before / (1 + before))

    # Try the largest subtrees up to this height that are worth it. `variances` are those of x over
    # its level's scale, and the caller must draw x for the new ones.
    cdef void renew(
        self, Py_ssize_t height, const double* data, double root, double* variances
    ) noexcept nogil:
        cdef Py_ssize_t h, j, k, done = 0, count = 0
        self.mark(height, data, MOST_DEVIATIONS / root)
        for h in range(height, -1, -1):
            for k in range(self.first[h], self.first[h + 1]):
                self.members[count] = j = self.by_height[k]
                count += self.places[j] + 1
            while done < count:
                k = min(count - done, <Py_ssize_t>BATCH)
                self.propose(done, k, data, root, variances)
                done += k
        for k in range(count):
            self.slacks[self.tops[k]] += self.log_ratios[k]
        done = 0
        for k in range(count):  # list the accepted without a branch, which would be mispredicted
            j, self.tops[done] = self.tops[k], k
            done += self.slacks[j] > 0
        for h in range(done):
            k = self.tops[h]
            j = self.members[k]
            self.scales.log_masses[j], variances[j] = self.log_masses[k], self.variances[k]
