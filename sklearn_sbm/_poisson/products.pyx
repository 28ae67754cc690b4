"""Passes over the edges that SciPy lacks, or would make slowly."""

import numpy as np

from libc.math cimport expm1, log


cdef extern from *:
    """
    #include "simd.h"

    /* The time goes in waiting for rows of the dense matrix, so ask for them early. */
    SBM_VECTORISED static void add_rows(
        const int *indptr, const int *indices, const float *weights, int n_rows,
        const float *dense, size_t width, float *restrict out)
    {
        const int last = indptr[n_rows] - 1;
        for (int row = 0; row < n_rows; row++, out += width)
            for (int entry = indptr[row]; entry < indptr[row + 1]; entry++) {
                const float *source = dense + width * indices[entry];
                const float *ahead =
                    dense + width * indices[last - entry > 24 ? entry + 24 : last];
                const float weight = weights[entry];
                for (size_t start = 0; start < width; start += 8) {
                    SBM_PREFETCH(ahead + start);
                    _Pragma("omp simd")
                    for (size_t lane = 0; lane < 8; lane++)
                        out[start + lane] += weight * source[start + lane];
                }
                SBM_PREFETCH(ahead + width - 1);
            }
    }
    """
    void add_rows(
        const int* indptr,
        const int* indices,
        const float* weights,
        int n_rows,
        const float* dense,
        size_t width,
        float* out,
    ) nogil


def add_product(
    const int[::1] indptr,
    const int[::1] indices,
    const float[::1] weights,
    const float[:, ::1] dense,
    float[:, ::1] out,
):
    """Add a CSR matrix times ``dense``, of a multiple of 8 columns, to ``out``."""
    if indices.shape[0]:
        with nogil:
            add_rows(
                &indptr[0],
                &indices[0],
                &weights[0],
                out.shape[0],
                &dense[0, 0],
                dense.shape[1],
                &out[0, 0],
            )


def add_latent_edges(
    const int[:, ::1] pairs,
    bint censored,
    const int[::1] labels,
    const double[:, ::1] theta,
    const double[:, ::1] omega,
    double[:, ::1] degrees,
    double[:, ::1] counts,
):
    """Add the expected edges that were not seen at some pairs; the E step of EM.

    An unobserved pair hides all of its edges. A ``censored`` one, an edge of a simple
    graph, hides all but the first. Return how far the log-likelihood of what was
    seen exceeds that of the same graph with nothing hidden.
    """
    cdef Py_ssize_t at
    cdef int first, second, last = theta.shape[0] - 1
    cdef double rate, hidden, seen, square, total = 0
    with nogil:
        for at in range(pairs.shape[1]):
            first, second = pairs[0, at], pairs[1, at]
            rate = theta[0, first] * theta[last, second]
            rate *= omega[labels[first], labels[second]]
            if not censored:
                hidden = rate / 2 if first == second and last == 0 else rate
                total += hidden
            elif rate < 0.25:
                square = rate * rate
                hidden = rate / 2 + square * (1.0 / 12 - square * (1.0 / 720))
                total += rate / 2 + square * (1.0 / 24 - square * (1.0 / 2880))
            else:
                seen = -expm1(-rate)
                hidden = rate / seen - 1
                total += rate + log(seen / rate)
            degrees[0, first] += hidden
            degrees[last, second] += hidden
            counts[labels[first], labels[second]] += hidden
    return total


def inner_edges(
    const int[::1] indptr,
    const int[::1] indices,
    const double[::1] weights,
    const int[::1] labels,
):
    """Return the CSR arrays (data, indices, indptr) of the edges inside blocks."""
    cdef int node, entry, count = 0
    cdef int[::1] starts = np.zeros(indptr.shape[0], dtype=np.int32)
    cdef int[::1] kept = np.empty(indices.shape[0], dtype=np.int32)
    cdef float[::1] data = np.empty(indices.shape[0], dtype=np.float32)
    with nogil:
        for node in range(labels.shape[0]):
            for entry in range(indptr[node], indptr[node + 1]):
                kept[count], data[count] = indices[entry], weights[entry]
                count += labels[indices[entry]] == labels[node]
            starts[node + 1] = count
    return np.asarray(data)[:count], np.asarray(kept)[:count], np.asarray(starts)
