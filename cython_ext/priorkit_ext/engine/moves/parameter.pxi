"""Updates of inferred scalars: conjugate where the forms match, else by slice sampling."""

from libc.math cimport INFINITY, NAN, exp, fabs, fmax, fmin, lgamma, log, log1p, pow

from priorkit_ext.random cimport gamma

from priorkit_ext.errors import SamplingError

# Positive parameters stay within exp(+-345), where their squares are still floats.
cdef double LARGEST_LOG = 345


cdef int _report_improper(Parameter parameter) except -1 with gil:
    raise SamplingError(
        f"the conditional of {parameter.updates[0]} is improper: give it a proper hyperprior"
    )


cdef class Parameter(SliceMove):
    def __init__(
        self,
        Posterior posterior,
        str name,
        Term term not None,
        Py_ssize_t index,
        HyperpriorTerm hyperprior not None,
        Support support,
        double typical,
    ):
        super().__init__(posterior, (name,), typical if support == REAL else 1.0)
        block = self.state.arrays[name] = term.values[index:index + 1].reshape(())
        self.state.recorded.append(name)
        self.term = term
        self.index = index
        self.value = self.write(block, 1)
        self.hyperprior = hyperprior
        self.support = support

    cdef double log_hyperprior(self) except? -1 nogil:
        return checked(self.hyperprior, self.hyperprior.log_density(self.value), self.value)

    cdef const double* _argument(self) except NULL nogil:
        return self.state.x if self.term is self.posterior.prior else self.posterior.fit()

    cdef int step(self) except -1 nogil:
        cdef GammaForm form
        if self.support == POSITIVE and self.term.gamma_form(self.index, self._argument(), &form):
            return self.draw_given(form)
        self._has_form = False
        self.term.hold(self._argument())
        self.term.held = self._argument()
        self._slice()

    cdef bint _conjugate(self, GammaForm form, double* shape, double* rate) noexcept nogil:
        # If so, value^power is Gamma(shape, rate).
        cdef GammaForm other = self.hyperprior.form
        if not self.hyperprior.has_form or (other.rate != 0 and other.power != form.power):
            return False
        shape[0] = (form.exponent + other.exponent + 1) / form.power
        rate[0] = form.rate + other.rate
        return True

    cdef int draw_given(self, GammaForm form) except -1 nogil:
        cdef double shape, rate, value
        if not self._conjugate(form, &shape, &rate):
            self._form = form
            self._has_form = True
            return self._slice()
        if not (shape > 0 and 0 < rate < INFINITY):
            _report_improper(self)
        value = gamma(self.rng, shape) / rate
        value = 1 / value if form.power == -1 else pow(value, 1 / form.power)
        self.value[0] = fmin(fmax(value, exp(-LARGEST_LOG)), exp(LARGEST_LOG))
        self.state.version += 1

    cdef double log_conjugate_density(self) except? -1 nogil:
        cdef GammaForm form
        cdef double shape, rate, scaled
        if not (
            self.support == POSITIVE
            and self.term.gamma_form(self.index, self._argument(), &form)
            and self._conjugate(form, &shape, &rate)
        ):
            return NAN
        scaled = rate * pow(self.value[0], form.power)
        return shape * log(scaled) - scaled - lgamma(shape) + log(fabs(form.power) / self.value[0])

    cdef int _slice(self) except -1 nogil:
        cdef double start = self.value[0]
        if self.support == POSITIVE:
            start = log(start)
        elif self.support == UNIT:
            start = log(start) - log1p(-start)
        self.draw_from(start)
        self.state.version += 1

    cdef double log_density_at(self, double point) except? -1 nogil:
        # `point` is the value, its log or its logit; `total` starts as the log Jacobian.
        cdef double value = point, total = 0
        if self.support == POSITIVE:
            if fabs(point) > LARGEST_LOG + 1:
                return -INFINITY
            value, total = exp(point), point
        elif self.support == UNIT:
            value = 1 / (1 + exp(-point))
            if not 0 < value < 1:
                return -INFINITY
            total = -fabs(point) - 2 * log1p(exp(-fabs(point)))
        self.value[0] = value
        total += self.log_hyperprior()
        if total == -INFINITY:
            return total
        if self._has_form:
            return total + self._form.exponent * point - self._form.rate * exp(
                self._form.power * point
            )
        return total + checked(self.term, self.term.held_log_density(), self.term.held)
