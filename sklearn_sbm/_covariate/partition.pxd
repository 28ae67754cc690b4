cimport cython
from libc.math cimport exp, fabs, log1p


cdef extern from "simd.h" nogil:
    void prefetch "SBM_PREFETCH"(const void* address)


@cython.final
cdef class Partition:
    # The graph; see `Pairs` for the layout.
    cdef readonly int n_nodes
    cdef int n_sides
    cdef bint poisson, has_missing
    cdef const int[:, ::1] edge_start, missing_start
    cdef const int[:, ::1] edge_end, missing_end
    cdef const double[:, ::1] weight

    # The covariates; see `Features`.
    cdef int n_numeric, n_categorical, n_levels
    cdef const int[::1] value_start, value_column, level_start
    cdef const double[::1] value, center_mean
    cdef const int[:, ::1] level

    cdef double log_concentration, beta, block_constant
    cdef double center_variance, category_prior

    # Clusters live in slots. Those from n_slots on are empty, and others may be.
    cdef readonly int n_clusters, n_slots
    cdef int capacity
    cdef int[::1] label, size
    cdef double[:, ::1] block_edges, block_missing, total_weight
    cdef double[::1] self_weight
    cdef double[:, ::1] value_sum
    cdef int[:, ::1] value_missing, level_count

    # Left by count_neighbors: one node's edges and unobserved weight, by slot.
    cdef int[:, ::1] node_edges
    cdef double[:, ::1] node_missing

    cdef void count_neighbors(self, int node) noexcept nogil
    cdef void move(self, int node, int target) noexcept nogil
    cdef void move_counted(self, int node, int target) noexcept nogil
    cdef void _count(self, int node, int slot, int sign) noexcept nogil
    cdef void _clear(self, int slot) noexcept nogil
    cdef int empty_slot(self) noexcept nogil
    cdef void close_gaps(self) noexcept nogil
    cdef double exposure(self, int first, int second) noexcept nogil
    cdef double block_score(self, double edges, double exposure) noexcept nogil
    cdef double cluster_score(self, int first, int second) noexcept nogil
    cdef double gain(self, int first, int second) noexcept nogil
    cdef double center_precision(self, int column, int slot) noexcept nogil
    cdef double center(self, int column, int slot) noexcept nogil
    cdef (double, double) mean_terms(self, int first, int second) noexcept nogil
    cdef void mean_log_levels(self, int slot, double* out) noexcept nogil


cdef inline double log_sigmoid(double x) noexcept nogil:
    return min(x, 0) - log1p(exp(-fabs(x)))
