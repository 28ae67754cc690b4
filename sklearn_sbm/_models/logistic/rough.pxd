cimport cython
from libc.math cimport INFINITY, copysign, fabs, log
from numpy.random cimport bitgen_t

from ..._support.rng cimport uniform


@cython.final
cdef class RoughScore:
    cdef int n_blocks
    cdef bint corrected
    cdef double[::1] by_count, by_size
    #: With attributes: the rates of the cells, and the owner's loads by block and cell.
    cdef const double[:, ::1] rates
    cdef const double* loads
    cdef Py_ssize_t stride
    cdef double[::1] pulls

    cdef double _of_cells(
        self, const double* edges, int block, int n_others, int skipped
    ) noexcept nogil
    cdef double _of_count(self, double count) noexcept nogil
    cdef double _of_row(self, const double* edges, int block, int size) noexcept nogil
    cdef double of_pair(
        self, const double* edges, int first, int n_first, int second, int n_second
    ) noexcept nogil
    cdef double of_all(self, const double* edges, const int* sizes) noexcept nogil


cdef inline double screen(double rough, double beta, bitgen_t* bits) noexcept nogil:
    """Make the first test of a delayed acceptance (Christen and Fox 2005).

    Return what to add to the true change for the second test, which is minus infinity
    if the move has failed. A large ``rough`` change is trusted only to its logarithm.
    """
    cdef double root = 1 + fabs(beta * rough) / 2
    if rough < 0 and uniform(bits) * root * root > 1:
        return -INFINITY
    return (beta - 1) * rough - copysign(2 * log(root), rough)
