"""The graph and the prior, in the form that the kernels read."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from .._groups.layout import Layout, feature_rows, sides
from .._network.graph import Graph
from .._network.matrices import entry_rows
from .features import Features


class Prior(NamedTuple):
    """The settings that define the posterior."""

    concentration: float
    beta: float
    #: The prior variance of a centre, in units of the covariates' own: tau² / s².
    center_variance: float
    category_prior: float
    max_clusters: int
    #: Whether there are always ``max_clusters`` clusters.
    fixed: bool


class Pairs(NamedTuple):
    """The edges and unobserved pairs as CSR indices, with a first axis of sides.

    An undirected graph has one side. A directed one has two: outgoing, then incoming.
    """

    edge_start: np.ndarray
    edge_end: np.ndarray
    missing_start: np.ndarray
    missing_end: np.ndarray
    #: Each node's theta, of shape (n_sides, n_nodes); ones without degree correction.
    weight: np.ndarray
    #: Whether the edges are Poisson, as they are with degree correction.
    poisson: bool


def make_pairs(graph: Graph, degree_corrected: bool) -> Pairs:
    """Lay out a graph for the kernels."""
    edge_start, edge_end = _sides(graph.edges, graph.directed)
    missing_start, missing_end = _sides(graph.missing, graph.directed)
    weight = np.ones((len(edge_start), graph.n_nodes))
    if degree_corrected:
        observed = graph.n_nodes - 1 - np.diff(missing_start)
        weight = np.diff(edge_start) * (graph.n_nodes - 1) / np.maximum(observed, 1)
        # At this scale, a connectivity of 1 is what the degrees alone predict.
        weight /= np.sqrt(max(weight.sum(axis=1).mean(), 1))
    return Pairs(
        edge_start, edge_end, missing_start, missing_end, weight, degree_corrected
    )


def make_layout(graph: Graph, pairs: Pairs, features: Features) -> Layout:
    """Lay out a graph and its covariates for `CovariateBlocks`."""
    out, into = pairs.weight[0], pairs.weight[-1]
    values, gaps = features.values.copy(), features.values.copy()
    gaps.data = np.isnan(values.data).astype(np.float64)
    values.data = np.nan_to_num(values.data)
    gaps.eliminate_zeros()
    nodes, columns = np.nonzero(features.levels >= 0)
    levels = sp.csr_array(
        (np.ones(len(nodes)), (nodes, features.levels[nodes, columns])),
        (graph.n_nodes, features.level_start[-1]),
    )
    rows = [feature_rows([out, into, out * into]), values, gaps, levels]
    hidden = []
    if graph.missing.nnz:
        weights = graph.missing.copy()
        weights.data = out[entry_rows(weights)] * into[weights.indices]
        hidden = sides(weights, graph.directed)
    links = sides(graph.edges, graph.directed)
    return Layout(links, hidden, sp.hstack(rows, format="csr"), graph.free)


def _sides(matrix: sp.csr_array, directed: bool) -> tuple[np.ndarray, np.ndarray]:
    if not directed:
        return matrix.indptr[None], matrix.indices[None]
    mirror = matrix.T.tocsr()
    return (
        np.array([matrix.indptr, mirror.indptr], dtype=np.int32),
        np.array([matrix.indices, mirror.indices], dtype=np.int32),
    )
