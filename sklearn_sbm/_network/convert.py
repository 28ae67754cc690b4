"""Turn graph objects and labelled matrices into a `Network`."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from sklearn.utils import Bunch

from .frames import align_columns, from_frame, is_frame
from .matrices import copy_to_csr, symmetrise, take
from .names import as_text, is_instance, match_names, name_array, row_names
from .network import Network
from .objects import from_records, igraph_records, networkx_records

__all__ = [
    "as_network",
    "convert_graph",
    "convert_rows",
    "is_instance",
    "match_names",
    "row_names",
]


def as_network(
    X: Any, weight: Any = "auto", *, warn: bool = False, bare: bool = False
) -> Network | None:
    """Return a graph object or a frame as a network, and None for anything else.

    The network may share memory with X, and its numbers are not validated. That of a
    frame has ``column_nodes``. ``warn`` asks for warnings about doubtful weights, and
    ``bare`` for no more than the matrix and the names.
    """
    if isinstance(X, Bunch) and "adjacency" in X:
        wanted = ("adjacency", "nodes", "column_nodes") if bare else X
        entries = {name: X[name] for name in wanted if name in X}
        if is_frame(X.adjacency):
            entries["adjacency"] = align_columns(from_frame(X.adjacency)).adjacency
        return Network(**entries)
    if is_instance(X, "networkx", "Graph"):
        return from_records(networkx_records(X), weight, warn, bare)
    if is_instance(X, "igraph", "Graph"):
        return from_records(igraph_records(X), weight, warn, bare)
    return from_frame(X) if is_frame(X) else None


def convert_graph(X: Any, weighted: bool = False) -> tuple[Any, np.ndarray | None]:
    """Return the matrix and the node names of a whole graph.

    Anything but a graph object or a frame comes back as it is, with None for names.
    """
    if (network := as_network(X, warn=weighted, bare=True)) is None:
        return X, None
    network = align_columns(network)
    return network.adjacency, row_names(network)


def convert_rows(
    X: Any, fitted: np.ndarray | None, weighted: bool, directed: bool
) -> Any:
    """Return the matrix of new nodes, with its columns in the order of ``fitted``.

    A graph object may hold more nodes than the fitted ones. If it is whole, it gives
    a row for each, and an undirected model drops its directions as it does in a fit.
    """
    if (network := as_network(X, warn=weighted, bare=True)) is None:
        return X
    matrix, names = network.adjacency, network.get("column_nodes", network.nodes)
    is_whole = "column_nodes" not in network and matrix.shape[0] == matrix.shape[1]
    if is_whole and not directed:
        matrix = symmetrise(copy_to_csr(matrix))
    if names is None or fitted is None:
        return matrix
    names, columns = name_array(names), np.arange(len(names))
    if not is_frame(X) and len(names) > len(fitted):
        known = set(map(as_text, fitted))
        columns = np.flatnonzero([as_text(name) in known for name in names])
    order = columns[match_names(names[columns], fitted, "the columns of X")]
    # Slicing runs compiled code, so the indices are checked first.
    matrix = copy_to_csr(matrix) if sp.issparse(matrix) else matrix
    return take(matrix, np.arange(matrix.shape[0]), order)
