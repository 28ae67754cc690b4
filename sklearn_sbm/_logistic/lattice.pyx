"""Softplus on the lattice, so that updating a table takes no logarithm."""

from libc.math cimport floor


cdef extern from "lattice.h" nogil:
    void add_filtered(double* target, const double* source, double* taps, int size)


cdef enum:
    # So many points from zero, softplus(x) equals 0 or x in double precision.
    REACH = 160

cdef double SOFTPLUS[2 * REACH + 6]
cdef int point
for point in range(2 * REACH + 6):
    SOFTPLUS[point] = softplus(SPACING * (point - REACH))


cdef Lattice lattice_over(double low, double high) noexcept nogil:
    """Return a lattice with room for the stencil of any point from low to high."""
    cdef int first = <int> floor(min(low, high) / SPACING) - 2
    # One spare point absorbs rounding at the top.
    return Lattice(first, <int> floor(high / SPACING) + 5 - first)


cdef void add_softplus(
    double* table, Lattice lattice, double shift, double weight
) noexcept nogil:
    """Add weight * softplus(x + shift) at each point x of the lattice."""
    cdef double taps[6]
    cdef int g, offset = interpolate(shift, taps) + lattice.first + REACH
    cdef int begin = min(max(-offset, 0), lattice.size)
    cdef int end = min(max(2 * REACH - offset, 0), lattice.size)
    for g in range(6):
        taps[g] *= weight
    if begin < end:
        add_filtered(table + begin, &SOFTPLUS[offset + begin], taps, end - begin)
    for g in range(end, lattice.size):
        table[g] += weight * (SPACING * (lattice.first + g) + shift)
