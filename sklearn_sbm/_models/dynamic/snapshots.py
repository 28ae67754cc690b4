"""From the user's input to validated snapshots, and to the rows of new nodes."""

import warnings
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from ..._network.convert import convert_graph, convert_rows, split_layers
from ..._network.graph import Graph, NewNodes, check_graph, check_new_nodes
from ..._network.matrices import compact, entry_rows
from ..._network.names import name_array
from ..._support.memory import require_memory
from ..._support.searches import in_later_fold

#: So many times without an edge mean that the step was too short.
_TOO_MANY_EMPTY = 1000
_FORMS = (
    "Pass a list of graphs, an array of shape (n_nodes, n_nodes, n_times), or "
    "sklearn_sbm.io.read_graph(path, time_step='1h')"
)


class Snapshots(NamedTuple):
    """The graphs of all times, as one in which node i at time t is t * n + i."""

    stacked: Graph
    times: np.ndarray
    nodes: np.ndarray | None

    @property
    def degree(self) -> np.ndarray:
        """Each node's edges, of shape (n_sides, n_times, n): outgoing, and incoming."""
        edges = self.stacked.edges
        sides = [np.diff(edges.indptr)]
        if self.stacked.directed:
            sides.append(np.bincount(edges.indices, minlength=edges.shape[0]))
        return np.reshape(sides, (len(sides), len(self.times), -1)).astype(np.float64)


class NewRows(NamedTuple):
    """The pairs from new nodes to fitted ones: at any time, and at each."""

    edges: sp.csr_array
    missing: sp.csr_array
    #: Laid out as `Snapshots.stacked` is.
    stacked: NewNodes


def split_times(X: Any) -> dict[Any, Any]:
    """Return each snapshot by the name of its time."""
    graphs = split_layers(X)
    if len(graphs) < 2:
        # Whatever is no graph at all has an error of its own.
        matrix = convert_graph(*graphs.values())[0]
        if np.ndim(matrix) != 2:
            check_new_nodes(matrix)
        raise ValueError(
            f"DynamicSBM needs a graph at two times or more, but X has one. {_FORMS} "
            "with a step shorter than the data. For one graph, use PoissonSBM."
        )
    return graphs


def read_snapshots(graphs: dict[Any, Any], directed: bool) -> Snapshots:
    """Validate each snapshot, and warn once of what had to be changed in any."""
    converted = [convert_graph(graph) for graph in graphs.values()]
    shape: tuple[int, ...] = getattr(converted[0][0], "shape", ())
    # With up to three columns it may be an edge list, which has an error of its own.
    if len(shape) == 2 and shape[0] != shape[1] == len(graphs) > 3:
        raise ValueError(
            f"Each snapshot must be square, but X has shape {(*shape, len(graphs))}. "
            "Put the times last, with numpy.moveaxis(X, 0, 2)."
        )
    nodes, n_nodes = converted[0][1], check_graph(converted[0][0], True, True).n_nodes
    _refuse_empty_times([matrix for matrix, _ in converted])
    require_memory(
        500.0 * n_nodes * len(graphs),
        f"Following {n_nodes:,} nodes through {len(graphs):,} times",
        "Take a longer time_step, or fewer nodes.",
    )
    parts = (check_graph(matrix, True, True) for matrix, _ in converted)
    # Loops are dropped, and each snapshot has had the checks that need it whole.
    stacked = sp.block_diag([x.edges + x.missing * np.nan for x in parts], "csr")
    weighted = np.any((stacked.data > 0) & (stacked.data != 1))
    if weighted and not in_later_fold():
        warnings.warn(
            "The snapshots have weights, such as counts of contacts, which DynamicSBM "
            "reads as edges: every positive entry counts as one. To say so yourself, "
            "pass simple=True to read_graph or to_adjacency.",
            UserWarning,
            stacklevel=2,
        )
    if weighted:
        stacked = stacked.sign()
    snapshots = Snapshots(check_graph(stacked, directed), name_array(graphs), nodes)
    _refuse_unmatched(snapshots.degree.sum(axis=0) > 0, nodes)
    return snapshots


def _refuse_empty_times(matrices: list[Any]) -> None:
    if len(matrices) < _TOO_MANY_EMPTY:
        return
    n_empty = sum(not (x.nnz if sp.issparse(x) else np.any(x)) for x in matrices)
    if n_empty >= _TOO_MANY_EMPTY:
        raise ValueError(
            f"{n_empty:,} of the {len(matrices):,} times have no edge, so the step is "
            "too short to show communities. Take a longer time_step, in which a node "
            "has a few edges; or leave out the empty snapshots."
        )


def _refuse_unmatched(present: np.ndarray, nodes: np.ndarray | None) -> None:
    if nodes is not None and nodes.dtype == object:
        spelt: dict[str, Any] = {}
        for at, name in enumerate(nodes.tolist()):
            other = spelt.setdefault(str(name), at)
            if other != at and not np.any(present[:, at] & present[:, other]):
                raise ValueError(
                    f"The snapshots cannot be matched: some have the node {name!r}, "
                    f"and others {nodes[other]!r}. Give all names one type, as with "
                    "networkx.relabel_nodes(graph, str)."
                )
    if present.any(axis=1).sum() == 1:
        raise ValueError(
            "DynamicSBM needs a graph at two times or more, but only one time of X has "
            "edges. Take a shorter time_step, or fit that graph with PoissonSBM."
        )
    if present.sum(axis=0).max() == 1:
        raise ValueError(
            "The snapshots cannot be matched: no node has edges in two of them. Give "
            "each node the same name at all times, or the same position."
        )


def read_rows(
    graphs: dict[Any, Any], times: np.ndarray, nodes: np.ndarray | None, directed: bool
) -> NewRows:
    """Return the rows of new nodes at each fitted time, found by name or in order."""
    names = times.tolist()
    if graphs.keys() >= set(names):
        graphs = {name: graphs[name] for name in names}
    elif list(graphs) != list(range(len(names))) and names != list(range(len(graphs))):
        raise ValueError(
            f"The model was fitted to {len(names):,} times, from {names[0]!r} to "
            f"{names[-1]!r}, and the {len(graphs):,} of X are not those. Pass the new "
            "nodes' edges at each of times_, with NaN where they were not observed."
        )
    parts = [
        check_new_nodes(convert_rows(graph, nodes, False, directed, False))
        for graph in graphs.values()
    ]
    edges, missing = (
        compact(sp.block_diag(x, "csr")) for x in zip(*parts, strict=True)
    )
    return NewRows(
        *over_all_times(edges, missing, len(parts)), NewNodes(edges, missing)
    )


def over_all_times(
    edges: sp.csr_array, missing: sp.csr_array, n_times: int
) -> NewNodes:
    """Return the stacked pairs that ever have an edge, and those never observed."""
    linked, unseen = (sum_times(x, n_times) for x in (edges, missing))
    linked.data[:], unseen.data[:] = 1, unseen.data == n_times
    return NewNodes(linked, compact(unseen))


def sum_times(
    stacked: sp.csr_array, n_times: int, start: int = 0, stop: int | None = None
) -> sp.csr_array:
    """Sum the stacked matrices of a span of times."""
    n_rows, n_columns = (size // n_times for size in stacked.shape)
    part = stacked[start * n_rows : (stop or n_times) * n_rows]
    pairs = entry_rows(part) % n_rows, part.indices % n_columns
    return compact(sp.coo_array((part.data, pairs), (n_rows, n_columns)))
