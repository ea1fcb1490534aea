"""Base classes of native components, with a Python face for each capability."""

import numpy as np

from priorkit_ext.random cimport Rng, stream_of
from priorkit_ext.vector cimport fill


cdef class Term(Owner):
    def bind(self, str label, shape, values):
        """Give the term its size and parameters. The engine calls this, then `prepare`."""
        self.label = label
        self.size = np.prod(shape, dtype=np.intp)
        self.values = np.array(values, dtype=np.float64)
        self.parameters = self.write(self.values, self.values.size)
        self.prepare(tuple(shape))

    def prepare(self, shape):
        """Override to allocate work space, once `size` is known."""

    def attach(self, state):
        """Override to find or add blocks in the state of the chain that the term serves."""

    cdef double log_density(self, const double* x) except? -1 nogil:
        return fail("the native term has no log_density")

    cdef int gradient(self, const double* x, double* out) except -1 nogil:
        fail("the native term has no gradient")

    cdef int curvature(self, const double* x, double* out) except -1 nogil:
        fail("the native term has no curvature")

    cdef int draw_precisions(self, const double* x, Rng rng, double* out) except -1 nogil:
        fail("the native term has no draw_precisions")

    cdef int gamma_form(self, Py_ssize_t index, const double* x, GammaForm* out) except -1 nogil:
        return 0

    cdef int hold(self, const double* x) except -1 nogil:
        self.held = x

    cdef double held_log_density(self) except? -1 nogil:
        return self.log_density(self.held)

    def call_log_density(self, x):
        cdef Owner call = Owner()
        return self.log_density(call.read(x, self.size))

    def call_gradient(self, x):
        cdef Owner call = Owner()
        out = np.empty(np.shape(x))
        self.gradient(call.read(x, self.size), call.write(out, self.size))
        return out

    def call_curvature(self, x):
        cdef Owner call = Owner()
        out = np.empty(np.shape(x))
        self.curvature(call.read(x, self.size), call.write(out, self.size))
        return out

    def call_draw_precisions(self, x, generator):
        cdef Owner call = Owner()
        out = np.empty(np.shape(x))
        self.draw_precisions(
            call.read(x, self.size), stream_of(generator), call.write(out, self.size)
        )
        return out

    def call_gamma_form(self, Py_ssize_t index, x):
        cdef Owner call = Owner()
        cdef GammaForm form
        if self.gamma_form(index, call.read(x, self.size), &form):
            return form.exponent, form.rate, form.power
        return None


cdef class PriorTerm(Term):
    cdef int prox(self, const double* x, double step, double* out) except -1 nogil:
        fail("the native term has no prox")

    cdef int mixture_mean(self, double* out) except -1 nogil:
        fill(self.size, 0, out)

    cdef int begin_sweep(self, const double* x) except -1 nogil:
        return 0

    cdef double draw_coordinate(
        self, const double* x, Py_ssize_t j, double precision, double shift, Rng rng
    ) except? -1 nogil:
        return fail("the native term has no draw_coordinate")

    cdef double log_unit(self, const double* x) except? -1 nogil:
        return 0

    def call_prox(self, x, double step):
        cdef Owner call = Owner()
        out = np.empty(np.shape(x))
        self.prox(call.read(x, self.size), step, call.write(out, self.size))
        return out

    def call_mixture_mean(self, shape):
        cdef Owner call = Owner()
        out = np.empty(shape)
        self.mixture_mean(call.write(out, self.size))
        return out

    def call_draw_coordinate(self, x, Py_ssize_t j, double precision, double shift, generator):
        cdef Owner call = Owner()
        cdef const double* point = call.read(x, self.size)
        if not 0 <= j < self.size:
            raise IndexError(f"coordinate {j} of {self.size}")
        self.begin_sweep(point)
        return self.draw_coordinate(point, j, precision, shift, stream_of(generator))


cdef class LikelihoodTerm(Term):
    def observe(self, y):
        """Give the bound term its data."""
        self.y = self.read(y, self.size)

    cdef double noise_precision(self) except? -1 nogil:
        return fail("the native term has no noise_precision")

    def call_noise_precision(self):
        return self.noise_precision()


cdef class HyperpriorTerm(Term):
    def set_form(self, double exponent, double rate, double power):
        """Declare the density proportional to t^exponent exp(-rate t^power)."""
        self.has_form = True
        self.form = GammaForm(exponent, rate, power)
