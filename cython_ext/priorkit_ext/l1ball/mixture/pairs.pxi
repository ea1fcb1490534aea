"""Two components, as one with their weight, mean and variance, and the way they divide it."""

from libc.math cimport sqrt


cdef struct Component:
    double weight
    double mean
    double sd


cdef struct Division:
    double weight  # the left one's share
    double gap  # the root of the share of the variance that lies between the two
    double variance  # the left one's share of the rest


cdef bint _split(Component whole, Division u, Component* pair) noexcept nogil:
    if not (0 < u.weight < 1 and 0 < u.gap < 1 and 0 < u.variance < 1):
        return False
    cdef double odds = sqrt((1 - u.weight) / u.weight), within = 1 - u.gap * u.gap
    pair[0] = Component(
        whole.weight * u.weight,
        whole.mean - u.gap * whole.sd * odds,
        whole.sd * sqrt(within * u.variance / u.weight),
    )
    pair[1] = Component(
        whole.weight * (1 - u.weight),
        whole.mean + u.gap * whole.sd / odds,
        whole.sd * sqrt(within * (1 - u.variance) / (1 - u.weight)),
    )
    return True


cdef Component _merge(const Component* pair, Division* u) noexcept nogil:
    cdef double weight = pair[0].weight + pair[1].weight, share = pair[0].weight / weight
    cdef double distance = pair[1].mean - pair[0].mean
    cdef double left = share * pair[0].sd * pair[0].sd
    cdef double within = left + (1 - share) * pair[1].sd * pair[1].sd
    cdef double between = share * (1 - share) * distance * distance
    u[0] = Division(share, sqrt(between / (between + within)), left / within)
    return Component(weight, pair[0].mean + (1 - share) * distance, sqrt(between + within))


# Fills pair[1] with what the piece pair[0] leaves of the whole, if it leaves anything.
cdef bint _carve(Component whole, Component* pair) noexcept nogil:
    cdef double share = pair[0].weight / whole.weight, offset = pair[0].mean - whole.mean
    cdef double rest = whole.sd * whole.sd - share * (pair[0].sd ** 2 + offset ** 2 / (1 - share))
    if not (0 < share < 1 and rest > 0):
        return False
    pair[1] = Component(
        whole.weight * (1 - share), whole.mean - offset * share / (1 - share),
        sqrt(rest / (1 - share)),
    )
    return True


# Of the map from the whole, the piece's share and the piece to the pair, in log variances.
cdef double _carve_jacobian(Component whole, const Component* pair) noexcept nogil:
    return whole.weight * (whole.weight * whole.sd / (pair[1].weight * pair[1].sd)) ** 2
