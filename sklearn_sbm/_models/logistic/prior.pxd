cimport cython
from numpy.random cimport bitgen_t


@cython.final
cdef class LogisticPrior:
    cdef readonly bint learns
    cdef bint corrected
    cdef readonly double eta_precision, gamma_level, gamma_precision
    #: The prior variance of a block's level; 0 if the levels are fixed.
    cdef double level_variance
    cdef double concentration
    cdef double[::1] levels, sizes, sums
    cdef const int[::1] labels, indptr
    cdef const Py_ssize_t[::1] degrees, n_with_degree
    cdef const double[::1] eta, weights
    cdef const double[:, ::1] gamma

    cdef void learn(self, bitgen_t* bits) noexcept nogil
    cdef void learn_levels(self, bitgen_t* bits) noexcept nogil
    cdef double of_width(self, double precision) noexcept nogil
    cpdef double log_density(self) noexcept nogil
