"""What every reader produces, and the clean-up options that they share."""

import re
import warnings
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from sklearn.utils import Bunch

from .._core.optional import import_optional
from .._network.matrices import edges_to_matrix
from .._network.names import name_array
from .._network.network import Network as PublicNetwork

WHOLE_NUMBER = re.compile(r"0|-?[1-9][0-9]{0,17}")
# Spreadsheets and numpy.savetxt write the id 7 as 7.0 or 7.000e+00.
_WHOLE_FLOAT = re.compile(r"(0|[1-9][0-9]{0,14})(\.0+)?|[0-9]\.[0-9]{15,}e\+0[0-9]")
_ALWAYS_CREDIBLE_SIZE = 1_000_000


class Network(NamedTuple):
    """A graph as read; ``directed`` is None where only the matrix can tell."""

    matrix: Any
    nodes: np.ndarray | None = None
    attributes: dict[str, Sequence] | None = None
    directed: bool | None = None


def typed_names(names: Iterable[str]) -> np.ndarray:
    """Read names as integers if all are plain integers, so that "007" stays text."""
    names = list(names)
    if all(map(WHOLE_NUMBER.fullmatch, names)):
        return name_array(map(int, names))
    if all(map(_WHOLE_FLOAT.fullmatch, names)):
        numbers = list(map(float, names))
        if all(map(float.is_integer, numbers)) and len(set(numbers)) == len(set(names)):
            return name_array(map(int, numbers))
    return name_array(names)


def require_credible_size(n_nodes: int, n_characters: int) -> None:
    """Refuse a declared size that the file is far too short to describe."""
    if not 0 <= n_nodes <= max(_ALWAYS_CREDIBLE_SIZE, n_characters):
        raise ValueError(
            f"The file declares {n_nodes:,} nodes in only {n_characters:,} characters. "
            "Correct the declared size, or get a complete copy of the file."
        )


def from_edges(
    pairs: np.ndarray,
    names: np.ndarray,
    weights: np.ndarray | None,
    directed: bool | None,
) -> Network:
    """Build a network from (m, 2) positions in ``names``, with the names sorted."""
    try:
        order = np.array(sorted(range(len(names)), key=names.tolist().__getitem__), int)
    except TypeError:
        order = np.arange(len(names))
    sources, targets = np.argsort(order)[pairs].T
    matrix = edges_to_matrix(sources, targets, weights, len(names), directed=True)
    if directed is None and _looks_directed(matrix):
        warnings.warn(
            "Some edges are listed in both directions and others in one, or with two "
            "weights. The graph was read as undirected, with the larger weight of each "
            "pair. Pass directed=True to keep the directions, or directed=False.",
            stacklevel=2,
        )
    return Network(matrix, names[order], directed=bool(directed))


def _looks_directed(matrix: sparse.csr_array) -> bool:
    upper, lower = sparse.triu(matrix, 1), sparse.tril(matrix, -1).T
    return bool((upper != 0).multiply(lower != 0).nnz) and not _is_symmetric(matrix)


def _split_missing(matrix: sparse.csr_array) -> tuple[sparse.csr_array, ...]:
    observed, missing = matrix.copy(), matrix.copy()
    missing.data = np.isnan(matrix.data).astype(float)
    observed.data[np.isnan(matrix.data)] = 0
    observed.eliminate_zeros()
    missing.eliminate_zeros()
    return observed, missing


def _is_symmetric(matrix: sparse.csr_array) -> bool:
    return not any((part != part.T).nnz for part in _split_missing(matrix))


def _symmetrise(matrix: sparse.csr_array) -> sparse.csr_array:
    """Keep the stronger direction of each pair; an edge outranks an unobserved one."""
    observed, missing = _split_missing(matrix)
    positive, negative = observed.maximum(0), (-observed).maximum(0)
    # Negative weights survive, so that the estimators can refuse them.
    negative = negative.maximum(negative.T)
    positive = positive.maximum(positive.T)
    observed = positive - positive.multiply(negative != 0) - negative
    missing = missing.maximum(missing.T)
    missing = missing - missing.multiply(observed != 0)
    missing.eliminate_zeros()
    missing.data[:] = np.nan
    return sparse.csr_array(observed + missing)


def _simplify(matrix: sparse.csr_array) -> sparse.csr_array:
    entries = matrix.tocoo()
    keep = entries.row != entries.col
    weights = np.where(np.isnan(entries.data[keep]), np.nan, 1.0)
    return edges_to_matrix(
        entries.row[keep], entries.col[keep], weights, matrix.shape[0], directed=True
    )


def finish(
    network: Network, directed: bool | None, simple: bool, largest_component: bool
) -> Bunch:
    """Apply the clean-up options, and pack the public result."""
    pandas = import_optional("pandas")
    matrix = sparse.csr_array(network.matrix, dtype=np.float64, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    n_nodes = matrix.shape[0]
    if n_nodes == 0:
        raise ValueError("The graph has no nodes.")
    if np.isinf(matrix.data).any():
        raise ValueError("The graph has infinite weights. Correct or drop them.")

    symmetric = _is_symmetric(matrix)
    if directed is None:
        directed = network.directed
    if directed is None:
        directed = not symmetric
    if not directed and not symmetric:
        matrix = _symmetrise(matrix)
    if simple:
        matrix = _simplify(matrix)

    nodes = name_array(range(n_nodes)) if network.nodes is None else network.nodes
    index = pandas.Index(nodes.tolist(), name="node", tupleize_cols=False)
    attributes = pandas.DataFrame(network.attributes or {}, index=index)
    if largest_component:
        _, component = connected_components(_split_missing(matrix)[0], directed=False)
        keep = np.flatnonzero(component == np.bincount(component).argmax())
        matrix, nodes = matrix[keep][:, keep], nodes[keep]
        attributes = attributes.iloc[keep]

    matrix.sort_indices()
    if max(matrix.nnz, n_nodes) < 2**31:
        matrix.indices = matrix.indices.astype(np.int32, copy=False)
        matrix.indptr = matrix.indptr.astype(np.int32, copy=False)
    return PublicNetwork(
        adjacency=matrix,
        nodes=nodes,
        node_attributes=attributes,
        directed=bool(directed),
    )
