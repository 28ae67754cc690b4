"""Turn files, graph objects and edge tables into adjacency matrices."""

from .._network.network import Network
from ._objects import to_adjacency
from ._read import read_graph

__all__ = ["Network", "read_graph", "to_adjacency"]
