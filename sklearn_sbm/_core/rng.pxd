"""Random numbers for kernels, from the NumPy generator of a restart or chain.

Other distributions come from ``numpy.random.c_distributions``. Whoever keeps a
``bitgen_t`` pointer must keep its generator alive too.
"""

from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.math cimport exp
from numpy.random cimport bitgen_t


cdef inline bitgen_t* bitgen_of(object rng) except NULL:
    return <bitgen_t*> PyCapsule_GetPointer(rng.bit_generator.capsule, "BitGenerator")


cdef inline double uniform(bitgen_t* bits) noexcept nogil:
    """Draw from [0, 1)."""
    return bits.next_double(bits.state)


cdef inline int uniform_index(bitgen_t* bits, int size) noexcept nogil:
    """Draw from 0 to size - 1."""
    return <int> (uniform(bits) * size)


cdef inline int draw_from_logits(
    bitgen_t* bits, double* logits, int size
) noexcept nogil:
    """Draw k with probability proportional to exp(logits[k]); overwrites logits."""
    cdef int k
    cdef double top = logits[0], total = 0, threshold
    for k in range(1, size):
        top = max(top, logits[k])
    for k in range(size):
        # A weight below exp(-37) is lost in rounding beside the top one.
        if logits[k] > top - 37:
            total += exp(logits[k] - top)
        logits[k] = total
    threshold = uniform(bits) * total
    for k in range(size - 1):
        if threshold < logits[k]:
            return k
    return size - 1
