"""The matrix of a two-mode model, sorted on both sides."""

from typing import Any

import numpy as np

from .._core.labels import contingency
from .._core.optional import import_optional
from ._common import MAX_NAMED_NODES, colours, get_axes, name_ticks, side_colourbar

# More bounds than this would hide the matrix.
_MAX_BOUNDS = 100


def draw_two_mode(X: Any, model: Any, resolution: int, ax: Any) -> Any:
    """Do what `plot_adjacency` does, for a model that has ``column_labels_``."""
    entries, ax = model._read_fitted(X).astype(bool), get_axes(ax)
    sides = (
        (model.labels_, model.nodes_, ax.yaxis, ax.axhline, "row"),
        (model.column_labels_, model.column_nodes_, ax.xaxis, ax.axvline, "column"),
    )
    cells = []
    for at, (labels, names, axis, draw_line, kind) in enumerate(sides):
        order = np.lexsort((-entries.sum(axis=1 - at), labels))
        cells.append(np.argsort(order) * min(len(labels), resolution) // len(labels))
        clusters, sizes = np.unique(labels, return_counts=True)
        ends, roomy = np.cumsum(sizes), sizes >= len(labels) / 30
        for end in ends[:-1] if len(ends) <= _MAX_BOUNDS else []:
            draw_line(end, color=colours(6)[5], linewidth=0.6)
        if names is not None and len(names) <= min(MAX_NAMED_NODES, resolution):
            positions = np.arange(len(names)) + 0.5
            name_ticks(axis, positions, names[order], "x-small", rotation=90 * at)
        else:
            axis.set_ticks((ends - sizes / 2)[roomy], list(map(str, clusters[roomy])))
            axis.set_label_text(f"cluster of {kind}s")
    pairs = np.outer(*map(np.bincount, cells))
    rows, columns = entries.nonzero()
    density = contingency(cells[0][rows], cells[1][columns], pairs.shape) / pairs
    darkest = np.quantile(density[density > 0], 0.95) if entries.nnz else 1
    image = ax.imshow(
        density,
        cmap="Greys",
        norm=import_optional("matplotlib.colors").PowerNorm(0.6, vmin=0, vmax=darkest),
        extent=(0, entries.shape[1], entries.shape[0], 0),
        aspect="auto",
    )
    if density.shape != entries.shape:
        side_colourbar(image, label="share of entries above 0", extend="max")
    ax.tick_params(length=0)
    return ax
