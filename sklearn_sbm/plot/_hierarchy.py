"""Pictures of nested blocks: their tree, and the matrix sorted by it."""

from typing import Any

import numpy as np

from .._network.matching import by_node
from .._network.network import Network
from .._support.optional import import_optional
from ._common import (
    MAX_NAMED_NODES,
    ROOMY,
    coloured_level,
    colours,
    get_axes,
    name_ticks,
)
from ._graph import plot_adjacency
from ._inputs import given_levels, read_clustered, read_levels

# More bounds than this would hide the matrix.
_MAX_OUTLINED = 60


def _bounds(level: np.ndarray) -> np.ndarray:
    """Return where each block of sorted nodes begins, and where the last ends."""
    return np.r_[0, np.flatnonzero(np.diff(level)) + 1, len(level)]


def plot_hierarchy(model: Any, *, ax: Any = None) -> Any:
    """Draw each block as a bar that spans its nodes, above the blocks that it holds.

    Parameters
    ----------
    model : fitted NestedSBM or list of array-like of shape (n_nodes,)
        An estimator with ``levels_``, or those levels.
    ax : matplotlib Axes, default=None
        Where to draw; by default, in a new figure.

    Returns
    -------
    ax : matplotlib Axes
        The axes drawn on. Colours are those of :func:`plot_network`, which follow the
        finest level of few blocks. The levels above it are grey.

    Examples
    --------
    >>> from sklearn_sbm.plot import plot_hierarchy
    >>> ax = plot_hierarchy([[0, 0, 1, 2, 2, 3], [0, 0, 0, 1, 1, 1]])
    """
    codes, names = read_levels(model), given_levels(model)
    order, n_nodes = np.lexsort(codes), codes.shape[1]
    coloured = coloured_level(codes)
    palette = colours(codes[coloured].max() + 1)[codes[coloured]]
    ax = get_axes(ax)
    for at, level in enumerate(codes):
        bounds = _bounds(level[order])
        sizes, firsts = np.diff(bounds), order[bounds[:-1]]
        # Neighbours differ in shade, since thin bars have no room for an outline.
        white = 0.15 + 0.35 * (np.arange(len(sizes)) % 2) * (at != coloured)
        hues = palette[firsts] if at <= coloured else np.full(3, 0.6)
        fills = 1 - (1 - hues) * (1 - white[:, np.newaxis])
        ax.broken_barh(
            np.column_stack([bounds[:-1], sizes]),
            (at - 0.45, 0.9),
            facecolors=fills,
            linewidth=0,
        )
        for block in np.flatnonzero(sizes >= ROOMY * n_nodes):
            name = str(np.asarray(names[at])[firsts[block]])
            middle = bounds[block] + sizes[block] / 2
            ink = "white" if fills[block].mean() < 0.4 else "black"
            ax.text(middle, at, name, c=ink, ha="center", va="center", parse_math=False)
    counts = codes.max(axis=1) + 1
    titles = [f"level {at}: {n} block{'s' * int(n > 1)}" for at, n in enumerate(counts)]
    ax.set_yticks(range(len(codes)), titles)
    ax.set(xlim=(0, n_nodes), ylim=(-0.5, len(codes) - 0.5), xlabel="nodes")
    nodes = getattr(model, "nodes_", None)
    if nodes is not None and n_nodes <= MAX_NAMED_NODES:
        positions = np.arange(n_nodes) + 0.5
        name_ticks(ax.xaxis, positions, nodes[order], "x-small", rotation=90)
    ax.tick_params(axis="y", length=0)
    ax.spines[["left", "top", "right"]].set_visible(False)
    return ax


def plot_nested_adjacency(
    A: Any, model: Any, *, resolution: int = 300, ax: Any = None
) -> Any:
    """Draw the adjacency matrix sorted by the hierarchy, with each block outlined.

    Parameters
    ----------
    A : {array-like, sparse matrix, graph} of shape (n_nodes, n_nodes)
        The graph, as for :func:`plot_adjacency`.
    model : fitted NestedSBM or list of array-like of shape (n_nodes,)
        An estimator with ``levels_``, or those levels.
    resolution : int, default=300
        The most cells along a side, as for :func:`plot_adjacency`.
    ax : matplotlib Axes, default=None
        Where to draw; by default, in a new figure.

    Returns
    -------
    ax : matplotlib Axes
        The axes drawn on. The nodes are in the order of :func:`plot_hierarchy`. A
        level of more than 60 blocks has no outlines.

    Examples
    --------
    >>> import networkx as nx
    >>> from sklearn_sbm import NestedSBM
    >>> from sklearn_sbm.plot import plot_nested_adjacency
    >>> ring = nx.ring_of_cliques(30, 8)
    >>> ax = plot_nested_adjacency(ring, NestedSBM(n_draws=0).fit(ring))
    """
    codes = read_levels(model)
    _, weights, nodes, _ = read_clustered(A, model, codes[0])
    if not hasattr(model, "fit"):
        codes = read_levels([by_node(level, nodes, "levels") for level in model])
    order, ax = np.lexsort(codes), get_axes(ax)
    rank = np.unique(codes[::-1], axis=1, return_inverse=True)[1].ravel()
    n_drawn = len(ax.collections)
    plot_adjacency(Network(weights, nodes), rank, resolution=resolution, ax=ax)
    # Its grid and numbers are those of one flat level.
    for lines in ax.collections[n_drawn:]:
        lines.remove()
    ax.set(xticks=[], xlabel="")
    if ax.get_ylabel():
        ax.set(yticks=[], ylabel="")
    collections, palette = (
        import_optional("matplotlib.collections"),
        colours(len(codes)),
    )
    for at, level in enumerate(codes):
        if len(bounds := _bounds(level[order])) <= _MAX_OUTLINED + 1:
            ends = np.column_stack([bounds[:-1], bounds[1:]])
            squares = ends[:, [[0, 0], [0, 1], [1, 1], [1, 0]]]
            style = {"edgecolor": palette[at], "linewidth": 0.8 + 0.3 * at}
            ax.add_collection(
                collections.PolyCollection(
                    squares, facecolor="none", label=f"level {at}", **style
                )
            )
    if len(ax.collections) > n_drawn:
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False)
    return ax
