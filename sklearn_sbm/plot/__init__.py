"""Pictures of graphs, posteriors and searches. They need matplotlib."""

from ._graph import plot_adjacency, plot_network
from ._posterior import plot_coclustering, plot_membership, plot_n_clusters, plot_trace
from ._search import plot_scores

__all__ = [
    "plot_adjacency",
    "plot_coclustering",
    "plot_membership",
    "plot_n_clusters",
    "plot_network",
    "plot_scores",
    "plot_trace",
]
