"""Step sizes by dual averaging (Hoffman and Gelman 2014, section 3.2)."""

from libc.math cimport exp, fmax, fmin, log, pow, sqrt


cdef double acceptance_probability(double log_ratio) noexcept nogil:
    if log_ratio >= 0:
        return 1
    return exp(log_ratio) if log_ratio < 0 else 0


cdef class StepSize(Owner):
    def __init__(self, State state not None, double initial, double target, bint adapt=True):
        self.state = state
        self.target = target
        self.adapt = adapt
        self._tuning = <DualAverage*>state.memory("step_size", 5)
        self._tuning.step = initial
        self._tuning.anchor = self._tuning.mean_log_step = log(initial)

    cdef double value(self) noexcept nogil:
        if self.state.warming_up():
            return self._tuning.step
        return exp(self._tuning.mean_log_step)

    cdef void learn(self, double log_ratio) noexcept nogil:
        if self.state.warming_up():
            self.learn_rate(acceptance_probability(log_ratio))

    cdef void learn_rate(self, double acceptance) noexcept nogil:
        if not (self.adapt and self.state.warming_up()):
            return
        cdef DualAverage* t = self._tuning
        t.count += 1
        t.shortfall += (self.target - acceptance - t.shortfall) / (t.count + 10)
        # The paper's gain is 20. At 5 the iterates scatter less, so that the frozen
        # average reaches the target acceptance instead of overshooting it.
        cdef double log_step = t.anchor - fmax(fmin(5 * sqrt(t.count) * t.shortfall, 200), -200)
        t.mean_log_step += pow(t.count, -0.75) * (log_step - t.mean_log_step)
        t.step = exp(log_step)

    cdef void restart(self) noexcept nogil:
        self._tuning.anchor = self._tuning.mean_log_step
        self._tuning.step = exp(self._tuning.anchor)
        self._tuning.shortfall = self._tuning.count = 0

    def call_value(self):
        return self.value()

    def call_learn_rate(self, double acceptance):
        self.learn_rate(acceptance)
