"""3MH: Langevin proposals in the metric of a quadratic majorant (Marnissi et al., Algorithm 1).

With Q(x) = L L', x' = x + step L'^-1 (z + (step / 2) L^-1 gradient(x)). The ratio is
p(x') g(x | x') / (p(x) g(x' | x)), with the determinant of Q at both points.
"""

import numpy as np

from cpython.ref cimport PyObject
from libc.math cimport INFINITY, sqrt
from libc.string cimport memcmp

from priorkit_ext.adaptation cimport StepSize, acceptance_probability
from priorkit_ext.memory cimport Owner, fail
from priorkit_ext.move cimport Move
from priorkit_ext.posterior cimport Posterior
from priorkit_ext.random cimport accept, fill_normal
from priorkit_ext.target cimport Target
from priorkit_ext.vector cimport add_scaled, copy, dot, fill, rescale


cdef class Weights(Owner):
    """The weights of the majorant at a point: the likelihood's, then the prior's.

    `analysis_curvature`, if given, stands in for the prior's `curvature`.
    """

    cdef Posterior posterior
    cdef object analysis_curvature, point_array, array
    cdef readonly Py_ssize_t size
    cdef double* point
    cdef double* values

    def __init__(self, Posterior posterior not None, Py_ssize_t size, analysis_curvature=None):
        if analysis_curvature is None and size != posterior.data_size + posterior.size:
            raise ValueError("there must be one weight for each datum and each unknown")
        self.posterior, self.size, self.analysis_curvature = posterior, size, analysis_curvature
        self.point_array, self.array = np.zeros_like(posterior.state.arrays["x"]), np.zeros(size)
        self.point = self.write(self.point_array, posterior.size)
        self.values = self.write(self.array, size)

    cdef const double* at(self, const double* x, const double* fit) except NULL nogil:
        cdef Py_ssize_t rows = self.posterior.data_size
        self.posterior.likelihood.curvature(fit, self.values)
        if self.analysis_curvature is None:
            self.posterior.prior.curvature(x, self.values + rows)
        else:
            copy(self.posterior.size, x, self.point)
            with gil:
                self.array[rows:] = self.analysis_curvature(self.point_array)
        return self.values


cdef class LangevinMove(Move):
    """Give `weights` and two metrics; or one metric twice, and the array of its `fixed` weights."""

    cdef Target target
    cdef Weights weights
    cdef tuple metrics
    # The metrics at x and at the proposal, borrowed so that they can swap without the GIL.
    cdef PyObject* here
    cdef PyObject* there
    cdef StepSize step_size
    cdef const double* fixed
    cdef double* factored  # the fixed weights that the metric now holds
    cdef double max_gradient, log_density
    cdef Py_ssize_t weight_count
    cdef bint usable
    cdef long long version
    cdef double* drift  # L^-1 gradient
    cdef double* proposed_drift
    cdef double* momentum
    cdef double* proposal
    cdef double* acceptance
    cdef double* reported_step

    def __init__(
        self,
        Posterior posterior,
        MajorantMetric here not None,
        MajorantMetric there not None,
        Weights weights,
        fixed,
        StepSize step_size not None,
        double max_gradient,
    ):
        super().__init__(posterior)
        count = here.weight_count if weights is None else weights.size
        if {(m.size, m.weight_count) for m in (here, there)} != {(posterior.size, count)}:
            raise ValueError("the metrics do not fit the model")
        self.target = Target(posterior)
        self.metrics, self.weights, self.weight_count = (here, there), weights, count
        self.here, self.there = <PyObject*>here, <PyObject*>there
        self.step_size, self.max_gradient, self.version = step_size, max_gradient, -1
        if weights is None:
            self.fixed, self.factored = self.write(fixed, count), self.scratch(count)
            fill(count, -1, self.factored)
        self.drift, self.proposed_drift = self.scratch(here.size), self.scratch(here.size)
        self.momentum, self.proposal = self.scratch(here.size), self.scratch(here.size)
        self.acceptance = self.state.statistic("acceptance_rate", False)
        self.reported_step = self.state.statistic("step_size", False)

    cdef double evaluate(
        self, const double* x, MajorantMetric metric, double* drift
    ) except? -1 nogil:
        # The log density, or -inf where there is no proposal. Sets the metric and the drift.
        cdef double length, log_density = self.target.evaluate(x, drift)
        if log_density == -INFINITY:
            return log_density
        if self.fixed == NULL and not metric.set_weights(self.weights.at(x, self.target._fit)):
            return -INFINITY
        if self.max_gradient < INFINITY:
            length = sqrt(dot(metric.size, drift, drift))
            if length > self.max_gradient:
                rescale(metric.size, self.max_gradient / length, drift)
        metric.solve_lower(drift)
        return log_density

    cdef int refresh(self) except -1 nogil:
        cdef Py_ssize_t count = self.weight_count
        if self.fixed == NULL:
            self.usable = True
        elif memcmp(self.fixed, self.factored, count * sizeof(double)):
            copy(count, self.fixed, self.factored)
            self.usable = (<MajorantMetric>self.here).set_weights(self.fixed)
        self.log_density = -INFINITY
        if self.usable:
            self.log_density = self.evaluate(self.state.x, <MajorantMetric>self.here, self.drift)
        if self.log_density == -INFINITY and self.state.iteration == 0:
            fail("the metric of 3mh is not positive definite at the start: give it a `ridge`")

    cdef int step(self) except -1 nogil:
        cdef Py_ssize_t n = self.state.size
        cdef double step = self.step_size.value()
        self.reported_step[0], self.acceptance[0] = step, 0
        if self.version != self.state.version:
            self.refresh()
        if self.log_density == -INFINITY:
            return 0
        fill_normal(self.rng, n, self.momentum)
        cdef double log_ratio = 0.5 * dot(n, self.momentum, self.momentum) - self.log_density
        add_scaled(n, 0.5 * step, self.drift, self.momentum)
        copy(n, self.momentum, self.proposal)
        (<MajorantMetric>self.here).solve_upper(self.proposal)
        if self.fixed == NULL:
            copy(n, self.proposal, self.momentum)
        rescale(n, step, self.proposal)
        add_scaled(n, 1, self.state.x, self.proposal)
        cdef double proposed = self.evaluate(
            self.proposal, <MajorantMetric>self.there, self.proposed_drift
        )
        if proposed > -INFINITY:
            # Make `momentum` the noise that would lead back, up to its sign.
            if self.fixed == NULL:
                (<MajorantMetric>self.there).multiply_upper(self.momentum)
                log_ratio += 0.5 * (<MajorantMetric>self.there).log_determinant
                log_ratio -= 0.5 * (<MajorantMetric>self.here).log_determinant
            add_scaled(n, 0.5 * step, self.proposed_drift, self.momentum)
        log_ratio += proposed - 0.5 * dot(n, self.momentum, self.momentum)
        self.acceptance[0] = acceptance_probability(log_ratio)
        if accept(self.rng, log_ratio):
            self.target.move_to(self.proposal, True)
            self.log_density = proposed
            self.drift, self.proposed_drift = self.proposed_drift, self.drift
            self.here, self.there = self.there, self.here
        self.version = self.state.version
        self.step_size.learn_rate(self.acceptance[0])
