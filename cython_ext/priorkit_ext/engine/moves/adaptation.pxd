# min(1, exp(log_ratio)), and 0 for NaN.
cdef double acceptance_probability(double log_ratio) noexcept nogil


cdef struct DualAverage:
    double step
    double anchor
    double shortfall
    double mean_log_step
    double count


cdef class StepSize(Owner):
    # StepSize(state, initial, target acceptance, adapt=True): tuned in warm-up, then frozen.
    cdef State state
    cdef DualAverage* _tuning
    cdef double target
    cdef bint adapt

    cdef double value(self) noexcept nogil
    # Call one of these after every proposal. They do nothing after warm-up.
    cdef void learn(self, double log_ratio) noexcept nogil
    cdef void learn_rate(self, double acceptance) noexcept nogil
    # Forget the history, as when the metric has changed.
    cdef void restart(self) noexcept nogil
