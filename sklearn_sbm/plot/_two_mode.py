"""The matrix of a two-mode model, sorted on both sides."""

from typing import Any

import numpy as np

from ._common import MAX_NAMED_NODES, get_axes, mark_blocks, name_ticks, shade_entries


def draw_two_mode(X: Any, model: Any, resolution: int, ax: Any) -> Any:
    """Do what `plot_adjacency` does, for a model that has ``column_labels_``."""
    entries, ax = model._read_fitted(X).astype(bool), get_axes(ax)
    rows = np.lexsort((-entries.sum(axis=1), model.labels_))
    columns = np.lexsort((-entries.sum(axis=0), model.column_labels_))
    label = "share of entries above 0"
    shade_entries(ax, entries, (rows, columns), resolution, label, aspect="auto")
    mark_blocks(ax, model.labels_, model.column_labels_)
    for axis, names, order, kind, angle in (
        (ax.yaxis, model.nodes_, rows, "rows", 0),
        (ax.xaxis, model.column_nodes_, columns, "columns", 90),
    ):
        axis.set_label_text(f"cluster of {kind}")
        if names is not None and len(names) <= min(MAX_NAMED_NODES, resolution):
            positions = np.arange(len(names)) + 0.5
            name_ticks(axis, positions, names[order], "x-small", rotation=angle)
            axis.set_label_text("")
    return ax
