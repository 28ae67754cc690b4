"""Read graphs whose nodes and edges carry attributes, as in networkx and igraph."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .edges import build_layers, find_relations, find_weights
from .matrices import edges_to_matrix
from .names import name_array, require_unique
from .network import Network


class Records(NamedTuple):
    """A graph as columns of attributes, in which None is a gap."""

    n_nodes: int
    nodes: np.ndarray | None
    node_attributes: dict[Any, Sequence]
    #: The positions of each edge's ends, of shape (n_edges, 2).
    pairs: np.ndarray
    edge_attributes: Mapping[Any, Sequence]
    #: One for the graph, or one for each edge.
    directed: Any


def as_columns(records: Iterable[Mapping]) -> dict[Any, Sequence]:
    """Turn one dict a row into one list a key."""
    records = list(records)
    keys = dict.fromkeys(key for record in records for key in record)
    return {key: [record.get(key) for record in records] for key in keys}


def networkx_records(graph: Any) -> Records:
    """Take apart a networkx graph of any class."""
    position = {node: index for index, node in enumerate(graph)}
    edges = list(graph.edges(data=True))
    ends = [position[node] for edge in edges for node in edge[:2]]
    return Records(
        len(position),
        name_array(position),
        as_columns(graph.nodes.values()),
        np.array(ends, dtype=np.intp).reshape(-1, 2),
        as_columns(edge[2] for edge in edges),
        graph.is_directed(),
    )


def igraph_records(graph: Any) -> Records:
    """Take apart an igraph graph."""
    attributes = {key: graph.vs[key] for key in graph.vs.attributes()}
    nodes = None
    # Graph.from_networkx keeps the names in the first, and any attribute in the other.
    if keys := [key for key in ("_nx_name", "name") if key in attributes]:
        distinct = [k for k in keys if len(set(attributes[k])) == graph.vcount()]
        key = (distinct or keys)[-1]
        require_unique(attributes[key], f'the vertex attribute "{key}"')
        nodes = name_array(attributes.pop(key))
    return Records(
        graph.vcount(),
        nodes,
        attributes,
        np.array(graph.get_edgelist(), dtype=np.intp).reshape(-1, 2),
        {key: graph.es[key] for key in graph.es.attributes()},
        graph.is_directed(),
    )


def from_records(
    records: Records, weight: Any, warn: bool, bare: bool = False
) -> Network:
    """Build the network, with the weights, layers and node sets that it declares."""
    pairs, n_nodes, directed = records.pairs, records.n_nodes, records.directed
    weights = (
        find_weights(records.edge_attributes, weight, warn) if len(pairs) else None
    )
    relations = None if bare else find_relations(records.edge_attributes)
    return Network(
        edges_to_matrix(pairs[:, 0], pairs[:, 1], weights, n_nodes, directed),
        records.nodes,
        records.node_attributes,
        bool(np.any(directed)),
        build_layers(pairs, weights, n_nodes, directed, relations),
        _node_types(records.node_attributes, pairs),
    )


def _node_types(attributes: Mapping, pairs: np.ndarray) -> np.ndarray | None:
    """Read the two node sets from where networkx and igraph keep them."""
    for key in ("bipartite", "type"):
        values = attributes.get(key, ())
        if all(np.isscalar(x) for x in values) and set(values) == {0, 1}:
            types = np.array(values, dtype=np.int64)
            # Other data has a "type" too, whose nodes link among themselves.
            if key == "bipartite" or np.all(types[pairs[:, 0]] != types[pairs[:, 1]]):
                return types
    return None
