"""Convert graphs that are already in memory."""

from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils import Bunch

from .._core.optional import import_optional
from .._core.params import validate_params
from .._network.convert import as_network, convert_graph
from .._network.names import (
    column_names,
    is_instance,
    list_names,
    name_array,
    row_names,
)
from ._columns import choose_columns, named_ends
from ._network import Network, finish, from_edges

SHARED_CONSTRAINTS = {
    "directed": ["boolean", None],
    "simple": ["boolean"],
    "largest_component": ["boolean"],
}


@validate_params(SHARED_CONSTRAINTS, prefer_skip_nested_validation=True)
def to_adjacency(
    graph: Any,
    *,
    directed: bool | None = None,
    simple: bool = False,
    largest_component: bool = False,
    source: str | int | None = None,
    target: str | int | None = None,
    weight: str | int | None = "auto",
) -> Bunch:
    """Convert a graph object, a matrix or a table of edges to an adjacency matrix.

    Parameters
    ----------
    graph : networkx or igraph graph, matrix, or table of edges
        A matrix is square: dense, sparse, or a pandas frame, whose columns are
        matched to its rows by name. A table of edges is a pandas or polars frame,
        an array or a list of tuples, with one edge a row.
    directed : bool, default=None
        Whether to keep directions. None follows a graph object, takes a matrix as
        directed if it is asymmetric, and takes a table as undirected. Dropping the
        directions keeps the larger weight of each pair.
    simple : bool, default=False
        Set every weight to 1 and drop self-loops, and drop directions too unless
        ``directed=True``.
    largest_component : bool, default=False
        Keep only the largest (weakly) connected component.
    source, target : str or int, default=None
        Names or positions of the columns that hold the ends of each edge. By
        default, those named like source and target, or else the first two.
    weight : str, int or None, default="auto"
        The column or edge attribute that holds weights; None gives each edge weight
        1. "auto" takes one named like weight, or an unnamed third column. Repeated
        edges add up, and a weight of NaN marks an unobserved pair.

    Returns
    -------
    graph : Bunch
        adjacency : scipy.sparse.csr_array of shape (n_nodes, n_nodes)
            Weights from row to column. The diagonal counts self-loops.
        nodes : ndarray of shape (n_nodes,)
            The name of each row. The names in a table of edges are sorted.
        node_attributes : pandas.DataFrame
            One row a node, indexed by name.
        directed : bool
            Whether directions were kept.

    See Also
    --------
    read_graph : The same for files.

    Examples
    --------
    >>> from sklearn_sbm.io import to_adjacency
    >>> graph = to_adjacency([("Ann", "Bo"), ("Bo", "Cy")])
    >>> graph.nodes.tolist()
    ['Ann', 'Bo', 'Cy']
    >>> graph.adjacency.toarray()
    array([[0., 1., 0.],
           [1., 0., 1.],
           [0., 1., 0.]])
    """
    if simple and directed is None:
        directed = False
    if (
        is_instance(graph, "networkx", "Graph")
        or is_instance(graph, "igraph", "Graph")
        or isinstance(graph, Bunch)
    ):
        network = networkx_network(graph, weight)
    else:
        table = graph if sparse.issparse(graph) else _as_table(graph)
        if sparse.issparse(table) or (source is None and _is_matrix(table)):
            network = _matrix_network(table)
        else:
            network = _table_network(table, source, target, weight, directed)
    return finish(network, directed, simple, largest_component)


def networkx_network(graph: Any, weight: Any) -> Network:
    """Convert a graph object with its node attributes."""
    found: Any = as_network(graph, weight)
    return Network(
        found.adjacency, found.nodes, dict(found.node_attributes), found.directed
    )


def _as_table(graph: Any) -> Any:
    pandas = import_optional("pandas")
    if isinstance(graph, pandas.DataFrame):
        return graph
    if is_instance(graph, "polars", "DataFrame"):
        return pandas.DataFrame(graph.to_dict(as_series=False))
    if isinstance(graph, str | bytes) or hasattr(graph, "__fspath__"):
        raise ValueError(
            "to_adjacency takes a graph in memory; read_graph reads files."
        )
    if isinstance(graph, dict):
        raise ValueError(
            "A dict may hold neighbours or columns. Pass networkx.Graph(neighbours) or "
            "pandas.DataFrame(columns)."
        )
    try:
        if isinstance(graph, np.ndarray):
            return pandas.DataFrame(graph)
        return pandas.DataFrame(list(graph))
    except (TypeError, ValueError) as error:
        raise ValueError(
            "Expected a networkx or igraph graph, a square matrix or a table of edges, "
            f"but got {type(graph).__name__} ({error})."
        ) from error


def small_square_is_matrix(values: np.ndarray, cure: str) -> bool:
    """Tell a 2 x 2 or 3 x 3 matrix from a list of as many edges."""
    hollow = not values.diagonal().any()
    symmetric = np.array_equal(values, values.T, equal_nan=True)
    if hollow != symmetric and (hollow or len(values) == 3):
        raise ValueError(
            f"These {len(values)} rows could be an adjacency matrix or a list of "
            f"{len(values)} edges. {cure}"
        )
    return hollow


def _is_matrix(table: Any) -> bool:
    rows, columns = row_names(table), column_names(table)
    if table.empty:
        raise ValueError("The graph has no nodes: the table is empty.")
    shared = set(map(str, table.index)) & set(map(str, table.columns))
    labelled = rows is not None and columns is not None and bool(shared)
    if named_ends(table.columns) and not labelled:
        return False
    if table.shape[0] != table.shape[1]:
        if labelled:
            lone = table.index.symmetric_difference(table.columns, sort=False)
            raise ValueError(
                "A labelled matrix needs the same nodes in its rows and columns. In "
                f"only one of them: {list_names(lone)}. Add "
                "them with reindex(index=nodes, columns=nodes, fill_value=0)."
            )
        return False
    if labelled or len(table) not in (2, 3):
        return True
    return all(dtype.kind in "biuf" for dtype in table.dtypes) and (
        small_square_is_matrix(
            table.to_numpy(dtype=float, na_value=np.nan),
            "Pass a matrix in sparse form, or edges with source=0, target=1.",
        )
    )


def _matrix_network(table: Any) -> Network:
    matrix, nodes = (table, None) if sparse.issparse(table) else convert_graph(table)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"An adjacency matrix must be square; got {matrix.shape}.")
    if matrix.dtype.kind == "c":
        raise ValueError(
            "An adjacency matrix must hold real numbers, not complex ones."
        )
    return Network(matrix.astype(float), nodes)


def _table_network(
    table: Any, source: Any, target: Any, weight: Any, directed: bool | None
) -> Network:
    pandas = import_optional("pandas")
    columns = table.columns.tolist()
    *ends, weight_column = choose_columns(
        columns, source, target, weight, lambda i: table.dtypes.iloc[i].kind in "iuf"
    )
    # Stacking as objects keeps large integers exact beside a column of floats.
    stacked = table.iloc[:, ends]
    if stacked.dtypes.iloc[0] != stacked.dtypes.iloc[1]:
        stacked = stacked.astype(object)
    codes, names = pandas.factorize(stacked.to_numpy().ravel())
    if (codes < 0).any():
        raise ValueError(
            f"Rows {list_names(table.index[np.flatnonzero(codes < 0) // 2].unique())} "
            "lack a source or a target. Drop them; or, if a node is named NA, read the "
            "table with keep_default_na=False."
        )
    names = name_array(
        int(name) if isinstance(name, float) and name.is_integer() else name
        for name in names.tolist()
    )
    if len(set(map(str, names))) < len(names):
        raise ValueError(
            'Some nodes appear both as a number and as text, like 7 and "7". Give '
            "both columns one type, with astype(str)."
        )
    weights = None
    if weight_column is not None:
        try:
            weights = table.iloc[:, weight_column].to_numpy(float, na_value=np.nan)
        except (TypeError, ValueError) as error:
            raise ValueError(
                f"The weights in column {columns[weight_column]!r} must be numbers "
                f"({error}). Pass weight=None to ignore them."
            ) from error
    return from_edges(codes.reshape(-1, 2), names, weights, directed)
