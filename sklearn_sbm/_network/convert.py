"""Turn graph objects and labelled matrices into a matrix and node names."""

import sys
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils import Bunch

_NAMES_SHOWN = 10


def is_instance(value: Any, module: str, name: str) -> bool:
    """Test for a class of an optional package, without importing the package."""
    cls = getattr(sys.modules.get(module), name, None)
    return cls is not None and isinstance(value, cls)


def name_array(names: Iterable[Any]) -> np.ndarray:
    """Return a 1-D object array of names, even where the names are tuples."""
    if hasattr(names, "tolist"):
        names = names.tolist()
    return np.fromiter(names, dtype=object)


def list_names(names: Iterable[Any]) -> str:
    """Spell out the first few names for a message."""
    names = list(names)
    text = ", ".join(map(repr, names[:_NAMES_SHOWN]))
    hidden = len(names) - _NAMES_SHOWN
    return f"{text} and {hidden} more" if hidden > 0 else text


def require_unique(names: Iterable[Any], what: str) -> None:
    """Refuse repeated names, which cannot identify nodes."""
    repeated = [name for name, count in Counter(names).items() if count > 1]
    if repeated:
        raise ValueError(
            f"Names are repeated in {what}: {list_names(repeated)}. "
            "Give each node a name of its own."
        )


def _axis_names(index: Any) -> np.ndarray | None:
    is_default = (
        index.name is None
        and index.dtype.kind in "iu"
        and np.array_equal(index, np.arange(len(index)))
    )
    return None if is_default or not len(index) else name_array(index)


def row_names(frame: Any) -> np.ndarray | None:
    """Return the index of a pandas frame or series, or None if it is the default."""
    if any(is_instance(frame, "pandas", kind) for kind in ("DataFrame", "Series")):
        return _axis_names(frame.index)
    return None


def column_names(frame: Any) -> np.ndarray | None:
    """Return the columns of a pandas frame, or None if they are the default."""
    if is_instance(frame, "pandas", "DataFrame"):
        return _axis_names(frame.columns)
    return None


def match_names(given: Iterable[Any], expected: Iterable[Any], what: str) -> np.ndarray:
    """Find the order that puts the names ``given`` in the order of ``expected``.

    Names that differ only as 7 differs from "7" match, since a CSV file gives the
    one in its index and the other in its header. ``what`` is the subject of the
    error message, such as "the rows of covariates".
    """
    given, expected = name_array(given).tolist(), name_array(expected).tolist()
    require_unique(given, what)
    if set(given) != set(expected):
        given_text, expected_text = list(map(str, given)), list(map(str, expected))
        if sorted(given_text) != sorted(expected_text):
            raise ValueError(_describe_mismatch(given, expected, what))
        given, expected = given_text, expected_text
        require_unique(given, what)
    position = {name: index for index, name in enumerate(given)}
    return np.array([position[name] for name in expected], dtype=np.intp)


def _describe_mismatch(given: list, expected: list, what: str) -> str:
    message = f"The names in {what} do not match the nodes."
    for title, names, others in (
        ("Missing", expected, given),
        ("Not nodes", given, expected),
    ):
        known = set(others) | set(map(str, others))
        absent = [x for x in names if x not in known and str(x) not in known]
        if absent:
            message += f" {title}: {list_names(absent)}."
    return f"{message} Correct the names, or drop them to match by position."


def edges_to_matrix(
    sources: Any, targets: Any, weights: Any, n_nodes: int, directed: bool
) -> sparse.csr_array:
    """Sum edges into a matrix; an undirected self-loop counts once on the diagonal."""
    index_type = np.int32 if max(n_nodes, 2 * len(sources)) < 2**31 else np.int64
    rows = np.asarray(sources, dtype=index_type)
    columns = np.asarray(targets, dtype=index_type)
    data = np.ones(len(rows)) if weights is None else np.asarray(weights, dtype=float)
    if not directed:
        mirror = rows != columns
        rows, columns = np.r_[rows, columns[mirror]], np.r_[columns, rows[mirror]]
        data = np.r_[data, data[mirror]]
    matrix = sparse.coo_array((data, (rows, columns)), shape=(n_nodes, n_nodes)).tocsr()
    matrix.eliminate_zeros()
    return matrix


def _numeric_weights(values: Iterable[Any], attribute: str | None) -> np.ndarray:
    try:
        return np.array([1.0 if value is None else float(value) for value in values])
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"The edge attribute {attribute!r} must hold numbers ({error}). Use "
            "sklearn_sbm.io.to_adjacency(graph, weight=None) to ignore it."
        ) from error


def from_networkx(
    graph: Any, weight: str | None = "weight"
) -> tuple[sparse.csr_array, np.ndarray]:
    """Return the matrix and the names of a networkx graph of any class."""
    position = {node: index for index, node in enumerate(graph)}
    edges = list(graph.edges(data=True))
    matrix = edges_to_matrix(
        [position[edge[0]] for edge in edges],
        [position[edge[1]] for edge in edges],
        _numeric_weights((edge[2].get(weight) for edge in edges), weight),
        len(position),
        graph.is_directed(),
    )
    return matrix, name_array(position)


def from_igraph(
    graph: Any, weight: str | None = "weight"
) -> tuple[sparse.csr_array, np.ndarray | None]:
    """Return the matrix of an igraph graph, and its "name" attribute if it has one."""
    pairs = np.array(graph.get_edgelist(), dtype=np.int64).reshape(-1, 2)
    weights = None
    if weight in graph.es.attributes():
        weights = _numeric_weights(graph.es[weight], weight)
    matrix = edges_to_matrix(
        pairs[:, 0], pairs[:, 1], weights, graph.vcount(), graph.is_directed()
    )
    if "name" not in graph.vs.attributes():
        return matrix, None
    require_unique(graph.vs["name"], 'the vertex attribute "name"')
    return matrix, name_array(graph.vs["name"])


def frame_values(frame: Any) -> np.ndarray | sparse.csr_array:
    """Return the numbers in a pandas matrix; a sparse frame stays sparse."""
    if all(
        is_instance(dtype, "pandas", "SparseDtype") and dtype.fill_value == 0
        for dtype in frame.dtypes
    ):
        return sparse.csr_array(frame.sparse.to_coo())
    if all(isinstance(t, np.dtype) and t.kind in "biufc" for t in frame.dtypes):
        values = frame.to_numpy()
        if values.dtype != object:
            return values
    try:
        return frame.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"An adjacency matrix must hold numbers ({error}). If a column holds the "
            "node names, make it the index with set_index. If this is a table of "
            "edges, convert it with sklearn_sbm.io.to_adjacency."
        ) from error


def from_frame(frame: Any) -> tuple[Any, np.ndarray | None]:
    """Return a square pandas matrix with its columns in the order of its rows."""
    rows, columns = row_names(frame), column_names(frame)
    values = frame_values(frame)
    nodes = columns if rows is None else rows
    if nodes is None:
        return values, None
    require_unique(nodes, "the adjacency matrix")
    if rows is None or columns is None:
        # Beside a shuffled 0 to n - 1, the default axis holds names too.
        if set(map(str, nodes)) != set(map(str, range(len(nodes)))):
            return values, nodes
        nodes, columns = name_array(frame.index), name_array(frame.columns)
    order = match_names(columns, nodes, "the columns of the adjacency matrix")
    if np.any(order != np.arange(len(order))):
        values = values[:, order]
    return values, nodes


def convert_graph(X: Any) -> tuple[Any, np.ndarray | None]:
    """Return the matrix and node names of a graph object or labelled square frame.

    A Bunch from `io` or `datasets` is a graph object too.
    Anything else comes back as it is, with None for the names.
    """
    if isinstance(X, Bunch) and "adjacency" in X:
        nodes = X.get("nodes")
        return X.adjacency, None if nodes is None else np.array(nodes, dtype=object)
    if is_instance(X, "networkx", "Graph"):
        return from_networkx(X)
    if is_instance(X, "igraph", "Graph"):
        return from_igraph(X)
    if is_instance(X, "pandas", "DataFrame") and X.shape[0] == X.shape[1] > 0:
        return from_frame(X)
    return X, None
