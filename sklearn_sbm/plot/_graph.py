"""Pictures of a graph with its clusters."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._base.observed import both_sides, is_two_mode
from .._support.optional import import_optional
from ..metrics._validation import check_labels, encode
from ._common import (
    MAX_LEGEND_ENTRIES,
    MAX_NAMED_NODES,
    colours,
    fade,
    fitted,
    get_axes,
    get_panels,
    mark_blocks,
    marker,
    name_ticks,
    shade_entries,
    shade_weights,
    short_name,
    side_legend,
)
from ._inputs import read_clustered
from ._layout import place_nodes, relative_areas
from ._radial import N_POINTS
from ._scene import MAX_EDGES, Scene, make_scene, sample_pairs
from ._two_mode import draw_two_mode

# More nodes than this have no outlines, and are stored as pixels in a vector file.
_CROWDED = 2000
# A network has room for more names than an axis has.
_MAX_NAMED_IN_NETWORK = 2 * MAX_NAMED_NODES
# So many clusters are named in place, at least this share of the picture apart.
_MAX_LABELLED, _LABEL_ROOM = 100, 0.05


def plot_adjacency(A: Any, model: Any, *, resolution: int = 300, ax: Any = None) -> Any:
    """Draw the adjacency matrix, sorted by cluster and then by degree.

    Parameters
    ----------
    A : {array-like, sparse matrix, graph} of shape (n_nodes, n_nodes)
        The graph, or whatever the model took. Layers are summed. Weights are drawn if
        some are negative or nearly all pairs have one, and else read as edges.
    model : fitted estimator or array-like of shape (n_nodes,)
        A clusterer with ``labels_``, or the labels. For a ``BipartiteSBM``, ``A`` is
        the matrix that it took, and each side is sorted by its own clusters.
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
    if is_two_mode(model):
        return draw_two_mode(A, model, resolution, ax)
    edges, weights, nodes, labels = graph = read_clustered(
        A, model, fitted(model, "labels_")
    )
    order, ax = np.lexsort((-edges.sum(axis=1), encode(labels))), get_axes(ax)
    if graph.weights_tell:
        shade_weights(ax, weights, order, resolution)
    else:
        shade_entries(ax, edges, (order, order), resolution, "edge density")
    mark_blocks(ax, labels, labels)
    if len(nodes) <= min(MAX_NAMED_NODES, resolution):
        name_ticks(ax.yaxis, np.arange(len(nodes)) + 0.5, nodes[order], "x-small")
        ax.set_ylabel("")
    return ax


def plot_network(
    A: Any,
    model: Any,
    *,
    layout: Any = "auto",
    node_names: bool | None = None,
    max_edges: int = MAX_EDGES,
    ax: Any = None,
) -> Any:
    """Draw the network: hue by cluster, size by degree, and paler where less certain.

    Parameters
    ----------
    A : {array-like, sparse matrix, graph} of shape (n_nodes, n_nodes)
        The graph, or whatever the model took. Layers are summed, and directions are
        not drawn. If some weights are negative or nearly all pairs have one, only the
        heaviest are drawn, up to ten a node on average. A ``BipartiteSBM``'s clusters
        of columns are numbered after those of rows.
    model : fitted estimator or array-like of shape (n_nodes,)
        A clusterer with ``labels_``, or the labels. Certainty is the ``membership_``
        of a node in its own cluster, and is full without that attribute.
    layout : str, dict or array-like of shape (n_nodes, 2), default="auto"
        "spring" is the force layout of networkx. "clusters" gives each cluster a
        disc, beside those that it links to. "discs" puts them on a ring, with the hubs
        in their middles. "hierarchy" orders the nodes round a circle by ``levels_``,
        and bundles the edges along them. "auto" takes that if ``labels_`` is one of
        several levels, "spring" for up to three clusters and under 500 nodes, and else
        "clusters". A dict maps each node to its point, as the layouts of networkx do.
    node_names : bool, default=None
        Whether to write each node's name. None does so for up to 80 nodes.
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
    scene, ax = make_scene(A, model, layout), get_axes(ax)
    points, nodes, pairs = scene.points, scene.graph.nodes, scene.pairs(max_edges)
    if scene.radial is None:
        _draw_edges(ax, scene.lines(pairs), len(nodes))
    else:
        _draw_bundles(ax, scene, pairs)
    areas = _draw_nodes(
        ax, scene.edges, points, scene.codes, scene.colour, scene.certainty
    )
    if len(nodes) <= _MAX_NAMED_IN_NETWORK if node_names is None else node_names:
        _write_names(ax, points, nodes, areas, outwards=scene.radial is not None)
    elif len(np.unique(scene.graph.labels)) > MAX_LEGEND_ENTRIES:
        _label_clusters(ax, points, scene.graph.labels, scene.radial is not None)
    if hasattr(model, "membership_"):
        _fading_key(ax)
    _cluster_key(ax, scene.groups, scene.title)
    return ax


def plot_modes(
    A: Any,
    model: Any,
    *,
    max_modes: int = 3,
    layout: Any = "auto",
    node_names: bool | None = None,
    axes: Any = None,
) -> np.ndarray:
    """Draw the heaviest modes side by side, with the nodes in the same places.

    From the second mode on, the nodes that are not where the first has them are ringed.

    Parameters
    ----------
    A : {array-like, sparse matrix, graph} of shape (n_nodes, n_nodes)
        The graph, as for :func:`plot_network`.
    model : fitted estimator or dict
        A model with ``modes_``, or those: ``labels`` of shape (n_modes, n_nodes), and
        ``weights``.
    max_modes : int, default=3
        The most modes to draw.
    layout : str, dict or array-like of shape (n_nodes, 2), default="auto"
        As for :func:`plot_network`, with the clusters of the first mode.
    node_names : bool, default=None
        Whether to write each node's name. None does so for up to 80 nodes, and from
        the second mode on only for those that are ringed.
    axes : sequence of matplotlib Axes, default=None
        Where to draw, one for each mode; by default, in a new figure.

    Returns
    -------
    axes : ndarray of matplotlib Axes
        The axes drawn on.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_sbm.plot import plot_modes
    >>> square = np.roll(np.eye(4), 1, axis=0)
    >>> modes = {"labels": [[0, 0, 1, 1], [0, 1, 1, 0]], "weights": [0.6, 0.4]}
    >>> print(plot_modes(square, modes)[1].get_title())
    mode 1: weight 0.40, 2 nodes moved
    """
    if max_modes < 1:
        raise ValueError(f"max_modes must be at least 1, not {max_modes!r}.")
    modes = fitted(model, "modes_")
    if not (isinstance(modes, Mapping) and {"labels", "weights"} <= modes.keys()):
        raise ValueError("Expected a fitted model, or a dict of labels and weights.")
    labels = check_labels(modes["labels"], "The labels of the modes", (2,))
    if np.shape(weights := modes["weights"]) != labels.shape[:1]:
        raise ValueError(f"Expected one weight for each of the {len(labels)} modes.")
    graph = read_clustered(A, model, labels[0])
    edges, nodes = graph.links(), graph.nodes
    points = place_nodes(layout, edges, encode(graph.labels), nodes)
    if is_two_mode(model):
        labels = np.array([both_sides(model, rows)[1] for rows in labels[:max_modes]])
    clusters, codes = np.unique(labels[:max_modes], return_inverse=True)
    codes = codes.reshape(-1, len(nodes))

    axes = get_panels(axes, len(codes), size=(4.5, 4.5))
    for number, (ax, own) in enumerate(zip(axes, codes, strict=True)):
        _draw_edges(ax, points[sample_pairs(edges, MAX_EDGES)], len(nodes))
        colour = colours(len(clusters))[own]
        areas = _draw_nodes(ax, edges, points, own, colour, np.ones(len(nodes)))
        title = f"mode {number}: weight {weights[number]:.2f}"
        moved = np.flatnonzero(own != codes[0])
        if number:
            title += f", {len(moved):,} node{'s' * (len(moved) != 1)} moved"
            ring = {"facecolors": "none", "edgecolors": "black", "zorder": 3}
            width = min(1.5, 12 / np.sqrt(len(nodes)))
            ax.scatter(*points[moved].T, s=areas[moved], linewidths=width, **ring)
        if len(nodes) <= _MAX_NAMED_IN_NETWORK if node_names is None else node_names:
            named = moved if number and not node_names else slice(None)
            _write_names(ax, points[named], nodes[named], areas[named])
        elif len(clusters) > MAX_LEGEND_ENTRIES:
            _label_clusters(ax, points, clusters[own])
        ax.set_title(title, fontsize="medium")
    _cluster_key(axes[-1], clusters)
    return axes


def _draw_edges(ax: Any, lines: np.ndarray, n_nodes: int, colour: Any = "0.65") -> None:
    collection = import_optional("matplotlib.collections").LineCollection(
        lines,
        colors=colour,
        linewidths=0.6,
        alpha=min(0.9, 10 / np.sqrt(len(lines) + 1)),
        zorder=1,
        rasterized=n_nodes > _CROWDED,
    )
    ax.add_collection(collection)
    ax.set_aspect("equal")
    ax.margins(0.07)
    ax.set_axis_off()


def _draw_bundles(ax: Any, scene: Scene, pairs: np.ndarray) -> None:
    """Draw each half of an edge in the colour of its end, in a mixed order."""
    curves, middle = scene.lines(pairs), N_POINTS // 2
    halves = np.concatenate([curves[:, : middle + 1], curves[:, middle:]])
    order = np.random.default_rng(0).permutation(len(halves))
    _draw_edges(
        ax, halves[order], len(scene.codes), scene.colour[pairs.T.ravel()[order]]
    )


def _label_clusters(
    ax: Any, points: np.ndarray, labels: np.ndarray, outwards: bool = False
) -> None:
    """Name the largest clusters where they lie, as they are too many for a legend."""
    names, codes, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    span, taken = np.ptp(points, axis=0).max(), [np.full(2, np.inf)]
    box = {"boxstyle": "round,pad=0.15", "color": "white", "alpha": 0.85}
    for code in np.argsort(-sizes, kind="stable")[:_MAX_LABELLED]:
        place = np.median(points[codes == code], axis=0)
        if outwards:
            place *= 1.09 / np.linalg.norm(place)
        if np.linalg.norm(place - taken, axis=1).min() > _LABEL_ROOM * span:
            taken.append(place)
            _write(
                ax, names[code], place, fontsize=8, ha="center", va="center", bbox=box
            )


def _draw_nodes(
    ax: Any,
    edges: sp.csr_array,
    points: np.ndarray,
    codes: np.ndarray,
    colour: np.ndarray,
    certainty: np.ndarray,
) -> np.ndarray:
    """Draw the nodes, and return the areas of their markers."""
    n_nodes, degree = len(codes), edges.sum(axis=1)
    crowded, fill = n_nodes > _CROWDED, fade(colour, certainty)
    areas = min(4000 / n_nodes**0.9, 120) * relative_areas(degree)
    areas = np.clip(areas, 0.5, 600)
    shapes = np.array([marker(code) for code in range(codes.max() + 1)])[codes]
    for shape in np.unique(shapes):
        nodes = np.flatnonzero(shapes == shape)
        nodes = nodes[np.argsort(degree[nodes], kind="stable")]
        ax.scatter(
            *points[nodes].T,
            s=areas[nodes],
            c=fill[nodes],
            marker=shape,
            edgecolors=colour[nodes],
            linewidths=0 if crowded else min(1, 15 / np.sqrt(n_nodes)),
            zorder=2,
            rasterized=crowded,
        )
    return areas


def _write_names(
    ax: Any,
    points: np.ndarray,
    nodes: np.ndarray,
    areas: np.ndarray,
    outwards: bool = False,
) -> None:
    """Write each name above its node, or along its ray, where it hides no fading."""
    size = 7 if len(nodes) <= MAX_NAMED_NODES else 5.5
    for node, point, area in zip(nodes, points, areas, strict=True):
        reach = np.sqrt(area) / 2
        style = {"xytext": (0, reach), "ha": "center", "va": "bottom"}
        if outwards:
            left, angle = point[0] < 0, np.degrees(np.arctan2(*point[::-1]))
            style = {"xytext": (reach + 2) * point, "ha": "right" if left else "left"}
            style |= {"va": "center", "rotation": angle + 180 * left}
            style["rotation_mode"] = "anchor"
        _write(ax, node, point, fontsize=size, textcoords="offset points", **style)


def _write(ax: Any, name: Any, point: np.ndarray, **style: Any) -> None:
    halo = import_optional("matplotlib.patheffects").withStroke
    ax.annotate(
        short_name(name),
        point,
        parse_math=False,
        path_effects=[halo(linewidth=2, foreground="white", alpha=0.85)],
        annotation_clip=False,
        zorder=4,
        **style,
    )


def _dot(label: str, **style: Any) -> Any:
    line = import_optional("matplotlib.lines").Line2D
    return line([], [], ls="", label=label, **style)


def _cluster_key(ax: Any, clusters: np.ndarray, title: str = "cluster") -> None:
    # One entry too many is enough for the legend to be left out.
    shown = clusters[: MAX_LEGEND_ENTRIES + 1]
    handles = [
        _dot(str(name), marker=marker(code), color=colour)
        for code, (name, colour) in enumerate(
            zip(shown, colours(len(shown)), strict=True)
        )
    ]
    side_legend(ax, handles, title)


def _fading_key(ax: Any) -> None:
    grey, levels = np.full(3, 0.3), {"1": 1, "0.75": 0.75, "0.5 or less": 0.5}
    fills = fade(grey, np.array(list(levels.values())))
    key = import_optional("matplotlib.legend").Legend(
        ax,
        [_dot("", marker="o", color=grey, markerfacecolor=fill) for fill in fills],
        list(levels),
        title="membership in own cluster",
        loc="upper center",
        bbox_to_anchor=(0.5, 0.02),
        ncols=len(levels),
        frameon=False,
        fontsize="small",
        title_fontsize="small",
        handletextpad=0,
        columnspacing=1,
    )
    ax.add_artist(key).set_clip_on(False)
