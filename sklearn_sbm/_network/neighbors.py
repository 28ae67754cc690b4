"""Graphs from rows of features, for ``affinity="nearest_neighbors"``."""

from typing import Any

import scipy.sparse as sp
from sklearn.neighbors import NearestNeighbors


def neighbor_graph(points: Any, n_neighbors: int) -> sp.csr_array:
    """Join two points if either is among the other's nearest neighbours."""
    n_neighbors = min(n_neighbors, points.shape[0] - 1)
    if n_neighbors == 0:
        return sp.csr_array((1, 1))
    nearest = NearestNeighbors(n_neighbors=n_neighbors).fit(points).kneighbors_graph()
    return sp.csr_array(nearest.maximum(nearest.T))


def neighbor_rows(new_points: Any, points: Any, n_neighbors: int) -> sp.csr_array:
    """Join each new point to its nearest fitted points."""
    search = NearestNeighbors(n_neighbors=min(n_neighbors, points.shape[0]))
    return sp.csr_array(search.fit(points).kneighbors_graph(new_points))
