"""Build and reshape sparse matrices, in which NaN marks an unobserved pair."""

from typing import Any

import numpy as np
import scipy.sparse as sp

MAX_INDEX = np.iinfo(np.int32).max


def compact(matrix: Any) -> sp.csr_array:
    """Give a matrix of ours sorted 32-bit indices and no stored zeros, in place."""
    matrix = sp.csr_array(matrix)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if max(matrix.nnz, *matrix.shape) > MAX_INDEX:
        raise ValueError(
            f"The graph has {matrix.nnz:,} stored entries, and the limit is "
            f"{MAX_INDEX:,}. Fit its components or a subgraph instead."
        )
    matrix.indices = matrix.indices.astype(np.int32, copy=False)
    matrix.indptr = matrix.indptr.astype(np.int32, copy=False)
    return matrix


def entry_rows(matrix: sp.csr_array) -> np.ndarray:
    """Return the row of each stored entry."""
    rows = np.arange(matrix.shape[0], dtype=np.int32)
    return np.repeat(rows, np.diff(matrix.indptr))


def copy_to_csr(X: Any) -> sp.csr_array:
    """Copy a 2-D array or sparse matrix of numbers to compact CSR of floats."""
    if X.dtype.kind not in "biuf":
        raise ValueError(f"An adjacency matrix holds real numbers, not {X.dtype}.")
    if np.ma.isMaskedArray(X):
        X = np.ma.filled(X.astype(np.float64), np.nan)
    if not sp.issparse(X):
        X = np.asarray(X)
        where = np.nonzero(X)
        matrix = sp.coo_array((X[where].astype(np.float64), where), shape=X.shape)
    elif X.format in ("csr", "csc"):
        # SciPy's own conversions may sort or sum the user's arrays in place.
        layout = sp.csr_array if X.format == "csr" else sp.csc_array
        arrays = X.data.astype(np.float64), X.indices.copy(), X.indptr.copy()
        matrix = layout(arrays, shape=X.shape)
        matrix.check_format(full_check=True)
    else:
        entries = X.tocoo(copy=True)
        where = entries.row, entries.col
        matrix = sp.coo_array((entries.data.astype(np.float64), where), shape=X.shape)
    matrix = compact(matrix)
    if X.dtype == bool:
        matrix.data[:] = 1
    return matrix


def edges_to_matrix(
    sources: Any, targets: Any, weights: Any, n_nodes: int, directed: Any
) -> sp.csr_array:
    """Sum edges into a matrix; an undirected self-loop counts once on the diagonal.

    ``directed`` is one boolean for all edges, or one for each.
    """
    index_type = np.int32 if max(n_nodes, 2 * len(sources)) < 2**31 else np.int64
    rows = np.asarray(sources, dtype=index_type)
    columns = np.asarray(targets, dtype=index_type)
    data = np.ones(len(rows)) if weights is None else np.asarray(weights, dtype=float)
    if not np.all(directed):
        mirror = (rows != columns) & np.logical_not(directed)
        rows, columns = np.r_[rows, columns[mirror]], np.r_[columns, rows[mirror]]
        data = np.r_[data, data[mirror]]
    return compact(sp.coo_array((data, (rows, columns)), shape=(n_nodes, n_nodes)))


def split_missing(matrix: sp.csr_array) -> tuple[sp.csr_array, sp.csr_array]:
    """Return the edges, and the NaN pairs as ones. The first may be ``matrix``."""
    unobserved = np.isnan(matrix.data)
    if not unobserved.any():
        return matrix, compact(sp.csr_array(matrix.shape))
    edges, missing = matrix.copy(), matrix.copy()
    edges.data[unobserved] = 0
    missing.data = unobserved.astype(np.float64)
    return compact(edges), compact(missing)


def same_entries(first: sp.csr_array, second: sp.csr_array) -> bool:
    """Compare two compact matrices, with NaN equal to itself."""
    return (
        np.array_equal(first.indptr, second.indptr)
        and np.array_equal(first.indices, second.indices)
        and np.array_equal(first.data, second.data, equal_nan=True)
    )


def is_symmetric(matrix: sp.csr_array) -> bool:
    """Tell whether a compact matrix equals its transpose."""
    return same_entries(matrix, matrix.T.tocsr())


def symmetrise(matrix: sp.csr_array) -> sp.csr_array:
    """Keep the stronger direction of each pair; an edge outranks an unobserved one.

    A compact matrix that is symmetric already is returned itself.
    """
    mirror = matrix.T.tocsr()
    if same_entries(matrix, mirror):
        return matrix
    if np.all(matrix.data > 0):
        return compact(matrix.maximum(mirror))
    edges, missing = split_missing(matrix)
    # Negative weights survive, so that the estimators can refuse them.
    positive, negative, missing = (
        symmetrise(compact(part))
        for part in (edges.maximum(0), (-edges).maximum(0), missing)
    )
    edges = positive - positive.multiply(negative != 0) - negative
    missing = compact(missing - missing.multiply(edges != 0))
    missing.data[:] = np.nan
    return compact(edges + missing)


def take(matrix: Any, rows: np.ndarray, columns: np.ndarray) -> Any:
    """Return a copy of some rows and columns of a dense or sparse matrix."""
    if not sp.issparse(matrix):
        return matrix[np.ix_(rows, columns)]
    part = sp.csr_array(matrix)[rows][:, columns]
    part.sort_indices()
    return part
