"""Fold directed edges into a symmetric matrix, in one sort.

SciPy would build a matrix, transpose it and merge the two, missing the cache for each
entry of each. Here the entries are dealt into bands of rows, in the arrays of the
result, and each band is then sorted in cache. From its high bits down, an entry's key
has the row within the band, the column, and whether the edge ran the other way.
"""

from libc.math cimport fabs, fmax, fmin, isnan
from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.string cimport memset

import numpy as np

cdef enum:
    DIGIT_BITS = 11
    N_DIGITS = 3
    RADIX = 1 << DIGIT_BITS
    # Twice so many entries fit in a core's second cache.
    BAND_ENTRIES = 1 << 14

#: Two directions whose weights agree so closely differ only by rounding.
cdef double TOLERANCE = 1e-5


def fold(
    const int[::1] sources,
    const int[::1] targets,
    const double[::1] weights,
    int n_nodes,
):
    """Sum each direction of each pair, and keep the stronger; None weighs each edge 1.

    Return the CSR arrays, whether any pair has both directions, and whether the
    directions of any differ.
    """
    cdef Py_ssize_t at, band, n_edges = sources.shape[0]
    cdef bint weighted = weights is not None
    if targets.shape[0] != n_edges or (weighted and weights.shape[0] != n_edges):
        raise ValueError("Each edge needs a source, a target and a weight.")
    if n_edges and not 0 <= min(np.min(sources), np.min(targets)) <= max(
        np.max(sources), np.max(targets)
    ) < n_nodes:
        raise ValueError("The edges do not fit the graph.")
    cdef int column_bits = int(max(n_nodes - 1, 0)).bit_length() + 1
    rows_per_band = BAND_ENTRIES * int(n_nodes) // (2 * n_edges + 1)
    cdef int row_bits = min(int(rows_per_band).bit_length(), 32 - column_bits, 30)
    cdef uint32_t row_mask = (1u << row_bits) - 1
    cdef int64_t[::1] ends = np.zeros((n_nodes >> row_bits) + 2, dtype=np.int64)
    with nogil:
        for at in range(n_edges):
            ends[(sources[at] >> row_bits) + 1] += 1
            ends[(targets[at] >> row_bits) + 1] += 1
    # An entry being sorted has its key above the place of its weight in the band.
    cdef uint64_t[:, ::1] scratch = np.empty((2, np.max(ends) + 1), dtype=np.uint64)
    cdef double[::1] band_weights = np.empty(scratch.shape[1])
    if scratch.shape[1] >> 32:
        raise ValueError("A few nodes have billions of edges. Sum the repeats first.")
    np.cumsum(ends, out=np.asarray(ends))

    indices = np.empty(2 * n_edges, dtype=np.int32)
    cdef uint32_t[::1] keys = indices.view(np.uint32)
    cdef double[::1] data = np.empty(2 * n_edges)
    cdef int64_t[::1] indptr = np.zeros(n_nodes + 1, dtype=np.int64)
    cdef int64_t row, column, place, start = 0, size, n_kept = 0
    cdef int backward
    cdef uint32_t cell
    cdef uint64_t* entries
    cdef double sums[2]
    cdef bint mutual = False, uneven = False
    with nogil:
        for at in range(n_edges):
            row, column = sources[at], targets[at]
            for backward in range(2):
                place = ends[row >> row_bits]
                ends[row >> row_bits] += 1
                keys[place] = (row & row_mask) << column_bits | column << 1 | backward
                if weighted:
                    data[place] = weights[at]
                row, column = column, row

        for band in range(ends.shape[0] - 1):
            size = ends[band] - start
            for at in range(size):
                scratch[0, at] = <uint64_t> keys[start + at] << 32 | at
                band_weights[at] = data[start + at] if weighted else 1
            entries, start = sort(&scratch[0, 0], &scratch[1, 0], size), ends[band]
            at = 0
            while at < size:
                cell, sums[0], sums[1] = entries[at] >> 33, 0, 0
                while at < size and entries[at] >> 33 == cell:
                    sums[entries[at] >> 32 & 1] += band_weights[<uint32_t> entries[at]]
                    at += 1
                if fabs(sums[0]) + fabs(sums[1]) == 0:
                    continue
                row = (band << row_bits) + (cell >> (column_bits - 1))
                column = cell & ((1u << (column_bits - 1)) - 1)
                if sums[0] * sums[1] != 0 and sums[0] != 0 and sums[1] != 0:
                    mutual |= row != column
                uneven = uneven or differ(sums[0], sums[1])
                keys[n_kept], data[n_kept] = column, stronger(sums[0], sums[1])
                indptr[row + 1] += 1
                n_kept += 1
    arrays = np.asarray(data)[:n_kept], indices[:n_kept], np.cumsum(indptr)
    return arrays, mutual, uneven


def mirrors(const int[::1] indptr, const int[::1] indices, const double[::1] data):
    """Tell whether square CSR arrays with sorted rows equal their transpose.

    Rows are read in order, so each entry above the diagonal must meet its image as the
    first entry of another row that nothing has met yet.
    """
    cdef int[::1] unmet = np.array(indptr)
    cdef int row, entry, column, image
    with nogil:
        for row in range(indptr.shape[0] - 1):
            for entry in range(unmet[row], indptr[row + 1]):
                column = indices[entry]
                image = unmet[column]
                if image == indptr[column + 1] or indices[image] != row:
                    with gil:
                        return False
                if data[image] != data[entry] and not (
                    isnan(data[image]) and isnan(data[entry])
                ):
                    with gil:
                        return False
                unmet[column] += 1
    return True


cdef inline double stronger(double first, double second) noexcept nogil:
    """An edge outranks an unobserved pair, which outranks no edge."""
    # Mostly one is a weight and the other 0. Asking which would be a coin's toss for
    # the processor's branch prediction.
    if first + second > 0 and first + second == fabs(first - second):
        return first + second
    # Negative weights survive, so that the estimators can refuse them.
    if first < 0 or second < 0:
        return fmin(first, second)
    return fmax(first, second) if first > 0 or second > 0 else first + second


cdef inline bint differ(double first, double second) noexcept nogil:
    if isnan(first) or isnan(second):
        return not (isnan(first) and isnan(second))
    return fabs(first - second) > TOLERANCE * fabs(first)


cdef inline int digit_of(uint64_t entry, int digit) noexcept nogil:
    return entry >> (32 + DIGIT_BITS * digit) & (RADIX - 1)


cdef uint64_t* sort(uint64_t* entries, uint64_t* spare, int64_t size) noexcept nogil:
    """Sort by key, a digit at a time; return whichever buffer holds the result."""
    cdef uint32_t starts[N_DIGITS][RADIX]
    cdef int64_t at, total, count
    cdef int digit, value
    if size == 0:
        return entries
    memset(starts, 0, sizeof(starts))
    for at in range(size):
        for digit in range(N_DIGITS):
            starts[digit][digit_of(entries[at], digit)] += 1
    for digit in range(N_DIGITS):
        total = 0
        for value in range(RADIX):
            count, starts[digit][value] = starts[digit][value], total
            total += count
        for at in range(size):
            value = digit_of(entries[at], digit)
            spare[starts[digit][value]] = entries[at]
            starts[digit][value] += 1
        entries, spare = spare, entries
    return entries
