"""The distributions that kernels use. NumPy's file of this name lists the others."""

from libc.stdint cimport int64_t
from numpy.random cimport bitgen_t


cdef extern from "numpy/random/distributions.h" nogil:
    double random_logistic(bitgen_t* bits, double loc, double scale)
    int64_t random_poisson(bitgen_t* bits, double mean)
    double random_standard_exponential(bitgen_t* bits)
    double random_standard_gamma(bitgen_t* bits, double shape)
    double random_standard_normal(bitgen_t* bits)
