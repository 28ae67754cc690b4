"""Pictures of a graph with its clusters."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from .._core.labels import contingency
from .._core.optional import import_optional
from .._network.convert import convert_graph, match_names
from .._network.graph import check_graph
from ..metrics._validation import check_labels, require_same_nodes
from ._common import (
    colours,
    fitted,
    get_axes,
    mark_blocks,
    marker,
    side_colourbar,
    side_legend,
)

_MAX_SPRING_NODES = 499
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def _read(A: Any, model: Any) -> tuple[sp.csr_array, np.ndarray, np.ndarray]:
    """Return the pattern of edges in the model's node order, and its coded labels."""
    matrix, nodes = convert_graph(A)
    graph = check_graph(matrix, directed=True, weighted=True)
    labels = check_labels(fitted(model, "labels_"), "labels")
    require_same_nodes(graph.n_nodes, len(labels))
    edges = graph.edges.astype(bool)
    if nodes is not None and getattr(model, "nodes_", None) is not None:
        order = match_names(nodes, model.nodes_, "the graph")
        edges = edges[order][:, order]
    names, codes = np.unique(labels, return_inverse=True)
    return edges, names, codes


def plot_adjacency(A: Any, model: Any, *, resolution: int = 300, ax: Any = None) -> Any:
    """Draw the adjacency matrix, sorted by cluster and then by degree.

    Parameters
    ----------
    A : {array-like, sparse matrix, graph} of shape (n_nodes, n_nodes)
        The graph. Weights are read as edges.
    model : fitted estimator or array-like of shape (n_nodes,)
        A clusterer with ``labels_``, or the labels.
    resolution : int, default=300
        The most cells along a side. With more nodes, a cell shows the share of its
        pairs that have an edge.
    ax : matplotlib Axes, default=None
        Where to draw; by default, in a new figure.

    Returns
    -------
    ax : matplotlib Axes
        The axes drawn on.

    Examples
    --------
    >>> from sklearn_sbm.datasets import load_karate_club
    >>> from sklearn_sbm.plot import plot_adjacency
    >>> club = load_karate_club()
    >>> ax = plot_adjacency(club.adjacency, club.target)
    """
    if resolution < 1:
        raise ValueError(f"resolution must be at least 1, not {resolution!r}.")
    edges, names, codes = _read(A, model)
    n_nodes, n_cells = len(codes), min(len(codes), resolution)
    order = np.lexsort((-edges.sum(axis=1), codes))
    cell = np.argsort(order) * n_cells // n_nodes
    rows, columns = edges.nonzero()
    counts = contingency(cell[rows], cell[columns], (n_cells, n_cells))
    density = counts / np.outer(np.bincount(cell), np.bincount(cell))

    ax = get_axes(ax)
    # A few cells of hubs would otherwise leave all the others white.
    darkest = np.quantile(density[density > 0], 0.95) if edges.nnz else 1
    norm = import_optional("matplotlib.colors").PowerNorm(0.6, vmin=0, vmax=darkest)
    image = ax.imshow(density, cmap="Greys", norm=norm, extent=(0, n_nodes, n_nodes, 0))
    if n_cells < n_nodes:
        side_colourbar(image, label="edge density", extend="max")
    mark_blocks(ax, np.bincount(codes), names)
    return ax


def _relative_areas(degree: np.ndarray) -> np.ndarray:
    return 0.3 + 0.7 * degree / max(degree.mean(), 1)


def _spiral(areas: np.ndarray) -> np.ndarray:
    """Fill a disc from its centre outwards, as the seeds of a sunflower do."""
    radius = np.sqrt(np.cumsum(areas) - areas / 2)
    return radius * np.exp(1j * _GOLDEN_ANGLE * np.arange(len(areas)))


def _disc_layout(codes: np.ndarray, degree: np.ndarray) -> np.ndarray:
    """Give each cluster a disc on a ring, with its hubs in the middle."""
    order, sizes = np.lexsort((-degree, codes)), np.bincount(codes)
    areas = np.split(_relative_areas(degree)[order], np.cumsum(sizes)[:-1])
    radius = np.sqrt([area.sum() for area in areas])
    width = radius + 0.25 * radius.max()
    angle = 2 * np.pi * (np.cumsum(width) - width / 2 - width[0] / 2) / width.sum()
    ring = max(width.sum() / np.pi * 1.15, 1.1 * width.max())
    points = np.repeat(-ring * np.exp(-1j * angle), sizes)
    points = (points + np.concatenate(list(map(_spiral, areas))))[np.argsort(order)]
    return np.column_stack([points.real, points.imag])


def _layout(layout: Any, edges: sp.csr_array, codes: np.ndarray) -> np.ndarray:
    if isinstance(layout, str) and layout in ("auto", "spring", "discs"):
        start = _disc_layout(codes, edges.sum(axis=1))
        if layout == "discs" or (layout == "auto" and len(codes) > _MAX_SPRING_NODES):
            return start
        networkx = import_optional("networkx")
        positions = networkx.spring_layout(
            networkx.from_scipy_sparse_array(edges),
            pos=dict(enumerate(start / np.abs(start).max())),
            iterations=100,
            seed=0,
        )
        return np.array(list(positions.values()))
    if np.shape(layout) != (len(codes), 2):
        raise ValueError(
            "layout must be 'auto', 'spring', 'discs' or an array of shape "
            f"({len(codes)}, 2)."
        )
    return np.asarray(layout, dtype=float)


def plot_network(
    A: Any,
    model: Any,
    *,
    layout: str | ArrayLike = "auto",
    max_edges: int = 10_000,
    ax: Any = None,
) -> Any:
    """Draw the network: hue by cluster, size by degree, and paler where less certain.

    Parameters
    ----------
    A : {array-like, sparse matrix, graph} of shape (n_nodes, n_nodes)
        The graph. Weights and directions are not drawn.
    model : fitted estimator or array-like of shape (n_nodes,)
        A clusterer with ``labels_``, or the labels. Certainty is the ``membership_``
        of a node in its own cluster, and is full without that attribute.
    layout : {"auto", "spring", "discs"} or array-like of shape (n_nodes, 2), \
            default="auto"
        "spring" is the force layout of networkx. "discs" gives each cluster a disc
        with its hubs in the middle, and "auto" takes it from 500 nodes up.
    max_edges : int, default=10_000
        Of more edges, a fixed random sample is drawn.
    ax : matplotlib Axes, default=None
        Where to draw; by default, in a new figure.

    Returns
    -------
    ax : matplotlib Axes
        The axes drawn on.

    Examples
    --------
    >>> from sklearn_sbm.datasets import load_karate_club
    >>> from sklearn_sbm.plot import plot_network
    >>> club = load_karate_club()
    >>> ax = plot_network(club.adjacency, club.target)
    """
    edges, names, codes = _read(A, model)
    edges = edges + edges.T
    n_nodes, degree = len(codes), edges.sum(axis=1)
    points = _layout(layout, edges, codes)
    certainty = np.ones(n_nodes)
    if hasattr(model, "membership_"):
        certainty = model.membership_[np.arange(n_nodes), model.labels_]
    # White means a toss-up between two clusters, or worse.
    strength = np.clip(2 * certainty - 1, 0, 1)[:, np.newaxis]
    palette = colours(len(names))
    fill = 1 - strength * (1 - palette[codes])
    area = min(4000 / n_nodes**0.9, 120) * _relative_areas(degree)

    ax = get_axes(ax)
    pairs = np.column_stack(sp.triu(edges).nonzero())
    if len(pairs) > max_edges:
        pairs = np.random.default_rng(0).choice(pairs, max_edges, replace=False)
    crowded = n_nodes > 2000
    lines = import_optional("matplotlib.collections").LineCollection(
        points[pairs],
        colors="0.65",
        linewidths=0.6,
        alpha=min(0.9, 10 / np.sqrt(len(pairs) + 1)),
        zorder=1,
        rasterized=crowded,
    )
    ax.add_collection(lines)
    shapes = np.array([marker(code) for code in range(len(names))])[codes]
    for shape in np.unique(shapes):
        nodes = np.flatnonzero(shapes == shape)
        nodes = nodes[np.argsort(degree[nodes], kind="stable")]
        ax.scatter(
            *points[nodes].T,
            s=np.clip(area[nodes], 0.5, 600),
            c=fill[nodes],
            marker=shape,
            edgecolors=palette[codes[nodes]],
            linewidths=0 if crowded else min(1, 15 / np.sqrt(n_nodes)),
            zorder=2,
            rasterized=crowded,
        )
    line = import_optional("matplotlib.lines").Line2D
    handles = [
        line([], [], ls="", marker=marker(code), color=palette[code], label=str(name))
        for code, name in enumerate(names[:100])
    ]
    side_legend(ax, handles, "cluster")
    ax.set_aspect("equal")
    ax.margins(0.07)
    ax.set_axis_off()
    return ax
