"""Read a matrix from a MATLAB file, with the vectors that describe its nodes."""

import io
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.io
from scipy import sparse

from .._network.edges import key_word, require_credible_layers
from .._network.matrices import compact, copy_to_csr
from .._network.names import list_names, name_array
from .._network.network import Network
from ._build import require_credible_size
from ._matlab_check import checked_copy
from ._objects import read_object
from ._options import Options
from ._tables import from_matrix

#: What is left of "names", "node_labels" and the like.
_NAME_WORDS = (
    "",
    "names",
    "nodes",
    "nodenames",
    "labels",
    "nodelabels",
    "label",
    "ids",
)


def read_matlab(data: bytes, variable: str | None, options: Options) -> Network:
    """Read the one square matrix, or the variable that was asked for."""
    if data.startswith(b"MATLAB 7.3"):
        raise ValueError(
            "MATLAB's format 7.3, which is HDF5, is not supported. Save the matrix "
            "again with save(file, 'A', '-v7')."
        )
    # Version 4 begins with a small number instead of text, and is read in Python.
    data = data if 0 in data[:4] else checked_copy(data)
    variables = _load(data)
    name = _choose(variables, variable)
    matrix = variables.pop(name)
    require_credible_size(max(matrix.shape), len(data))
    if matrix.ndim == 3:
        network = _stacked(matrix)
    elif _is_square(matrix):
        network = from_matrix(Network(matrix), options)
    elif not sparse.issparse(matrix) and matrix.shape[1] <= 3 and matrix.max() > 1:
        return read_object(matrix, options)
    else:
        options = replace(options, two_mode=options.two_mode is not False)
        return from_matrix(Network(matrix), options)
    if network.node_types is None:
        _describe_nodes(network, variables)
    return network


def _load(data: bytes) -> dict[str, Any]:
    """Return the variables, and the fields of a lone struct as "struct.field"."""
    try:
        found = scipy.io.loadmat(io.BytesIO(data))
    except MemoryError:
        raise ValueError("The MATLAB file declares more data than it holds.") from None
    # The reader answers damaged input with errors of many kinds.
    except Exception as error:
        raise ValueError(
            f"The MATLAB file is truncated or damaged ({str(error)[:200]})."
        ) from error
    pending = [item for item in found.items() if not item[0].startswith("__")]
    variables = {}
    for name, value in pending:
        if not hasattr(value, "dtype"):
            continue
        if value.dtype.names and value.size == 1:
            pending += [(f"{name}.{x}", value[x].item()) for x in value.dtype.names]
        else:
            variables[name] = value
    return variables


def _is_square(matrix: Any) -> bool:
    return matrix.shape[0] == matrix.shape[1]


def _choose(variables: dict[str, Any], wanted: str | None) -> str:
    matrices = {
        name: value
        for name, value in variables.items()
        if value.dtype.kind in "biufc" and value.ndim in (2, 3) and min(value.shape) > 0
    }
    tables = [name for name, value in matrices.items() if min(value.shape[:2]) > 1]
    best = [name for name in tables if _is_square(matrices[name])] or tables
    if wanted in matrices or (wanted is None and len(best) == 1):
        return wanted or best[0]
    if not matrices:
        raise ValueError(
            "The file holds no matrix of numbers. Of a graph object G, save "
            "adjacency(G, 'weighted')."
        )
    shapes = ", ".join(
        f"{name!r} {value.shape}" for name, value in [*matrices.items()][:20]
    )
    problem = "Cannot tell" if wanted is None else f"variable={wanted!r} does not say"
    raise ValueError(
        f"{problem} which matrix is the graph, of {shapes}. Pass variable= with one of "
        f"{list_names(best or matrices)}."
    )


def _stacked(array: np.ndarray) -> Network:
    """Read an array of shape (n, n, n_layers)."""
    if not _is_square(array):
        raise ValueError(
            f"An array of layers has shape (n, n, n_layers), unlike {array.shape}. "
            "Reorder its axes with permute."
        )
    require_credible_layers(array.shape[2], len(array))
    layers = {str(at + 1): copy_to_csr(array[:, :, at]) for at in range(array.shape[2])}
    return Network(compact(sum(layers.values())), layers=layers)


def _describe_nodes(network: Network, variables: dict[str, Any]) -> None:
    """Take vectors with an entry for each node as attributes, or as the names."""
    n_nodes = network.shape[0]
    for name, value in variables.items():
        if value.shape not in ((n_nodes,), (n_nodes, 1), (1, n_nodes)):
            continue
        column = (
            copy_to_csr(value).toarray() if sparse.issparse(value) else value
        ).ravel()
        if column.dtype == object:
            if not all(isinstance(x, np.ndarray) and x.size == 1 for x in column):
                continue
            column = np.array([cell.item() for cell in column], dtype=object)
        # The rows of a matrix of characters are padded to one length.
        items = [x.rstrip() if isinstance(x, str) else x for x in column.tolist()]
        are_names = (
            all(isinstance(x, str) for x in items) and len(set(items)) == n_nodes
        )
        word = key_word(name.rpartition(".")[2])
        if are_names and word in _NAME_WORDS and network.nodes is None:
            network.nodes = name_array(items)
        else:
            network.node_attributes[name] = items
