cimport cython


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
