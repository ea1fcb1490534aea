"""Terms that call a plain-Python component, taking the GIL for each call."""

import attrs
import numpy as np

from libc.math cimport INFINITY
from libc.string cimport memcmp

from priorkit_ext.random cimport Rng
from priorkit_ext.vector cimport copy, fill

from priorkit_ext.errors import SamplingError


cdef class Caller(Owner):
    """Calls the methods of a component whose parameters follow those of a term."""

    cdef object component, argument
    cdef tuple leading
    cdef list names
    cdef str label
    cdef double* point
    cdef const double* parameters
    cdef double* parameters_in_use
    cdef Py_ssize_t size, count

    def __init__(self, Term term, component, names, shape):
        self.component = component
        self.names = list(names)
        self.label = term.label
        self.leading = ()
        self.size = term.size
        self.count = len(names)
        self.parameters = self.read(term.values, self.count)
        self.parameters_in_use = self.scratch(self.count)
        copy(self.count, self.parameters, self.parameters_in_use)
        buffer = np.zeros(shape)
        self.point = self.write(buffer, self.size)
        self.argument = buffer.view()
        self.argument.flags.writeable = False

    cdef object current(self):
        cdef Py_ssize_t i
        if memcmp(self.parameters, self.parameters_in_use, self.count * sizeof(double)):
            changes = {}
            for i in range(self.count):
                if self.parameters[i] == self.parameters[i]:
                    changes[self.names[i]] = self.parameters[i]
            # A new instance, so that whatever the component derives from its fields is renewed.
            self.component = attrs.evolve(self.component, **changes)
            copy(self.count, self.parameters, self.parameters_in_use)
        return self.component

    cdef bint offers(self, str method) except -1:
        lacks = getattr(self.component, "lacks", ())
        return hasattr(self.component, method) and method not in lacks

    cdef object at(self, const double* x):
        copy(self.size, x, self.point)
        return self.argument

    cdef object call(self, str method, tuple arguments):
        leading = () if method == "noise_precision" else self.leading  # that one does not take y
        try:
            return getattr(self.current(), method)(*leading, *arguments)
        except Exception as error:
            raise SamplingError(
                f"{self.label} failed in {method}: {type(error).__name__}: {error}"
            ) from error

    cdef double number(self, str method, tuple arguments) except? -1:
        value = self.call(method, arguments)
        try:
            return value
        except TypeError:
            raise SamplingError(
                f"{method} of {self.label} must return one number, not "
                f"{type(value).__name__} of shape {np.shape(value)}"
            ) from None

    cdef int vector(self, str method, tuple arguments, double* out) except -1:
        self.store(method, self.call(method, arguments), out)

    cdef int store(self, str method, value, double* out) except -1:
        cdef Owner reading = Owner()
        try:
            copy(self.size, reading.read(value, self.size), out)
        except (TypeError, ValueError):
            raise SamplingError(
                f"{method} of {self.label} must return an array of shape "
                f"{self.argument.shape}, not {type(value).__name__} of shape {np.shape(value)}"
            ) from None

    cdef int form(self, Py_ssize_t index, const double* x, GammaForm* out) except -1:
        if not self.offers("gamma_form"):
            return 0
        form = self.call("gamma_form", (self.at(x), self.names[index]))
        if form is None:
            return 0
        out.exponent, out.rate, out.power = form
        return 1


cdef class PythonPrior(PriorTerm):
    cdef Caller caller
    cdef object component, names, generator

    def __init__(self, component, names):
        self.component = component
        self.names = names

    def prepare(self, shape):
        self.caller = Caller(self, self.component, self.names, shape)

    def attach(self, state):
        self.generator = state.generator

    cdef double log_density(self, const double* x) except? -1 nogil:
        with gil:
            return self.caller.number("log_density", (self.caller.at(x),))

    cdef int gradient(self, const double* x, double* out) except -1 nogil:
        with gil:
            self.caller.vector("gradient", (self.caller.at(x),), out)

    cdef int curvature(self, const double* x, double* out) except -1 nogil:
        with gil:
            self.caller.vector("curvature", (self.caller.at(x),), out)

    cdef int draw_precisions(self, const double* x, Rng rng, double* out) except -1 nogil:
        with gil:
            self.caller.vector("draw_precisions", (self.caller.at(x), self.generator), out)

    cdef int gamma_form(self, Py_ssize_t index, const double* x, GammaForm* out) except -1 nogil:
        with gil:
            return self.caller.form(index, x, out)

    cdef int prox(self, const double* x, double step, double* out) except -1 nogil:
        with gil:
            self.caller.vector("prox", (self.caller.at(x), step), out)

    cdef int mixture_mean(self, double* out) except -1 nogil:
        fill(self.size, 0, out)
        with gil:
            if self.caller.offers("mixture_mean"):
                self.caller.vector("mixture_mean", (self.caller.argument.shape,), out)

    cdef double draw_coordinate(
        self, const double* x, Py_ssize_t j, double precision, double shift, Rng rng
    ) except? -1 nogil:
        with gil:
            return self.caller.number(
                "draw_coordinate", (self.caller.at(x), j, precision, shift, self.generator)
            )


cdef class PythonLatent(LatentTerm):
    """A prior whose latent density is in the methods named with `prefix`."""

    cdef Caller caller
    cdef object component, names, prefix

    def __init__(self, component, names, str prefix):
        self.component, self.names, self.prefix = component, names, prefix

    def prepare(self, shape):
        self.caller = Caller(self, self.component, self.names, shape)

    def share_parameters(self, other):
        LatentTerm.share_parameters(self, other)
        self.caller.parameters = self.parameters

    cdef int project(self, const double* latent, double* x) except -1 nogil:
        with gil:
            self.caller.vector("project", (self.caller.at(latent),), x)

    cdef int pull_back(
        self, const double* latent, const double* x, double* gradient
    ) except -1 nogil:
        with gil:
            cotangent = self.caller.at(gradient).copy()
            self.caller.vector("pull_back", (self.caller.at(latent), cotangent), gradient)

    cdef double latent_log_density(self, const double* latent, double* gradient) except? -1 nogil:
        cdef double value
        with gil:
            value = self.caller.number(self.prefix + "log_density", (self.caller.at(latent),))
            if gradient != NULL and value > -INFINITY:
                self.caller.vector(self.prefix + "gradient", (self.caller.argument,), gradient)
        return value

    cdef int begin_path(self, Rng rng, double* spreads) except -1 nogil:
        with gil:
            if self.caller.offers("latent_scale"):
                spread = self.caller.number("latent_scale", ())
                if not 0 < spread < INFINITY:
                    raise SamplingError(f"latent_scale of {self.label} is {spread}, not positive")
                fill(self.size, spread, spreads)


cdef class PythonLikelihood(LinkTerm):
    cdef Caller caller
    cdef object component, names, generator

    def __init__(self, component, names):
        self.component = component
        self.names = names

    def prepare(self, shape):
        self.caller = Caller(self, self.component, self.names, shape)

    def attach(self, state):
        self.generator = state.generator

    def observe(self, y):
        LikelihoodTerm.observe(self, y)
        self.caller.leading = (np.reshape(y, self.caller.argument.shape),)

    cdef double log_density(self, const double* x) except? -1 nogil:
        with gil:
            return self.caller.number("log_density", (self.caller.at(x),))

    cdef int gradient(self, const double* x, double* out) except -1 nogil:
        with gil:
            self.caller.vector("gradient", (self.caller.at(x),), out)

    cdef int curvature(self, const double* x, double* out) except -1 nogil:
        with gil:
            self.caller.vector("curvature", (self.caller.at(x),), out)

    cdef int draw_precisions(self, const double* x, Rng rng, double* out) except -1 nogil:
        with gil:
            self.caller.vector("draw_precisions", (self.caller.at(x), self.generator), out)

    cdef int gamma_form(self, Py_ssize_t index, const double* x, GammaForm* out) except -1 nogil:
        with gil:
            return self.caller.form(index, x, out)

    cdef double noise_precision(self) except? -1 nogil:
        with gil:
            return self.caller.number("noise_precision", ())

    cdef int draw_working_data(
        self, const double* fit, Rng rng, double* precisions, double* data
    ) except -1 nogil:
        with gil:
            pair = self.caller.call("draw_working_data", (self.caller.at(fit), self.generator))
            if not (isinstance(pair, tuple) and len(pair) == 2):
                raise SamplingError(
                    f"draw_working_data of {self.label} must return (precisions, data)"
                )
            self.caller.store("draw_working_data", pair[0], precisions)
            self.caller.store("draw_working_data", pair[1], data)


cdef class PythonHyperprior(HyperpriorTerm):
    cdef Caller caller
    cdef object component

    def __init__(self, component):
        self.component = component

    def prepare(self, shape):
        self.caller = Caller(self, self.component, (), shape)

    cdef double log_density(self, const double* x) except? -1 nogil:
        with gil:
            return self.caller.number("log_density", (x[0],))
