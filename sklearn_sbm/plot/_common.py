"""Axes, colours and inputs that the plots share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._search.blocks import block_sums
from .._search.labels import contingency
from .._support.optional import import_optional

# The palette of Okabe and Ito, which stays distinct under colour blindness.
_PALETTE = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442")
_MARKERS = "os^DvPX"
MAX_LEGEND_ENTRIES = 14
MAX_NAMED_NODES = 40
_MAX_NAME = 28
# A smaller block, as a share of the nodes, has no room for its number.
ROOMY = 1 / 30
# More bounds than this would hide a matrix.
_MAX_BOUNDS = 100
_MAX_PANELS_ACROSS = 3


def get_axes(ax: Any) -> Any:
    """Return the given axes, or those of a new figure."""
    if ax is None:
        _, ax = import_optional("matplotlib.pyplot").subplots(layout="constrained")
    return ax


def get_panels(axes: Any, count: int, size: tuple[float, float]) -> np.ndarray:
    """Return ``count`` of the given axes, or new ones of that size in inches."""
    if axes is None:
        n_columns = min(count, _MAX_PANELS_ACROSS)
        n_rows = -(-count // n_columns)
        figure = import_optional("matplotlib.pyplot").figure(
            figsize=(size[0] * n_columns, size[1] * n_rows), layout="constrained"
        )
        axes = [figure.add_subplot(n_rows, n_columns, at + 1) for at in range(count)]
    if len(axes := np.ravel(axes)) < count:
        raise ValueError(f"This plot needs {count} axes, but was given {len(axes)}.")
    return axes[:count]


def short_name(name: Any, length: int = _MAX_NAME) -> str:
    """Spell a name on one line, and cut it where it would crowd the picture."""
    text = " ".join(str(name).split())
    return text if len(text) <= length else f"{text[: length - 1]}…"


def name_ticks(axis: Any, positions: Any, names: Any, size: str, **style: Any) -> None:
    """Write names along an axis; dollar signs in them begin no formula."""
    texts = list(map(short_name, names))
    axis.set_ticks(positions, texts, fontsize=size, parse_math=False, **style)


def colours(count: int) -> np.ndarray:
    """Return (count, 3) colours; each further round of the palette is darker."""
    base = import_optional("matplotlib.colors").to_rgba_array(_PALETTE)[:, :3]
    rounds, index = np.divmod(np.arange(count), len(base))
    return base[index] * np.array([1, 0.55, 0.78])[rounds % 3, np.newaxis]


def coloured_level(levels: np.ndarray) -> int:
    """Return the finest level of a hierarchy whose blocks fit in a legend."""
    few = np.flatnonzero(levels.max(axis=1) < MAX_LEGEND_ENTRIES)
    return int(few[0]) if len(few) else len(levels) - 1


def fade(colour: np.ndarray, certainty: np.ndarray) -> np.ndarray:
    """Pale each colour, to white at a toss-up between two clusters."""
    return 1 - np.clip(2 * certainty - 1, 0, 1)[:, np.newaxis] * (1 - colour)


def marker(index: int) -> str:
    """Return a shape that differs between clusters of one hue."""
    return _MARKERS[index // len(_PALETTE) % len(_MARKERS)]


def side_legend(ax: Any, handles: list, title: str | None = None) -> None:
    """Put a legend beside the axes, unless it would be too long to read."""
    if 1 < len(handles) <= MAX_LEGEND_ENTRIES:
        legend = ax.legend(
            handles=handles,
            title=title,
            loc="upper left",
            bbox_to_anchor=(1, 1),
            frameon=False,
        )
        for text in legend.get_texts():
            text.set_parse_math(False)


def side_colourbar(image: Any, **options: Any) -> None:
    """Put a colour bar beside an image, as tall as the image."""
    bar = image.axes.inset_axes([1.03, 0, 0.04, 1])
    image.axes.figure.colorbar(image, cax=bar, **options)


def whole_ticks(axis: Any) -> None:
    """Keep the ticks of an axis on whole numbers."""
    ticker = import_optional("matplotlib.ticker")
    axis.set_major_locator(ticker.MaxNLocator(integer=True, min_n_ticks=1))


def fitted(model: Any, attribute: str) -> Any:
    """Return an attribute of a fitted estimator; an array stands for itself."""
    if not hasattr(model, "fit"):
        return model
    check_is_fitted(model)
    if not hasattr(model, attribute):
        wraps = hasattr(model, "steps") or hasattr(model, "cv_results_")
        advice = (
            "From a pipeline pass its last step, and from a search its best_estimator_."
            if wraps
            else "Pass a model that has, or the values themselves."
        )
        raise ValueError(f"{type(model).__name__} has no {attribute}. {advice}")
    return getattr(model, attribute)


def shade_entries(
    ax: Any,
    entries: Any,
    orders: Sequence[np.ndarray],
    resolution: int,
    label: str,
    **options: Any,
) -> None:
    """Draw the pattern of a matrix, with its rows and its columns in these orders.

    Beyond ``resolution`` cells a side, a cell shows the share of its entries that are
    set, and a colour bar has the ``label``.
    """
    cells = [np.argsort(x) * min(len(x), resolution) // len(x) for x in orders]
    pairs = np.outer(*map(np.bincount, cells))
    rows, columns = entries.nonzero()
    density = contingency(cells[0][rows], cells[1][columns], pairs.shape) / pairs
    # A few cells of hubs would otherwise leave all the others white.
    darkest = np.quantile(density[density > 0], 0.95) if entries.nnz else 1
    norm = import_optional("matplotlib.colors").PowerNorm(0.6, vmin=0, vmax=darkest)
    extent = 0, entries.shape[1], entries.shape[0], 0
    image = ax.imshow(density, cmap="Greys", norm=norm, extent=extent, **options)
    if density.shape != entries.shape:
        side_colourbar(image, label=label, extend="max")


def shade_weights(ax: Any, weights: Any, order: np.ndarray, resolution: int) -> None:
    """Draw the mean weight in each cell of a square matrix, in this order of nodes."""
    n_nodes = len(order)
    cells = np.argsort(order) * min(n_nodes, resolution) // n_nodes
    sizes = np.bincount(cells)
    with np.errstate(invalid="ignore"):
        means = block_sums(weights, cells, len(sizes)) / (
            np.outer(sizes, sizes) - np.diag(sizes)
        )
    limit = np.quantile(np.abs(means[np.isfinite(means)]), 0.99) or np.nanmax(
        abs(means)
    )
    signed = weights.data.min() < 0
    image = ax.imshow(
        means,
        cmap="RdBu_r" if signed else "Greys",
        vmin=-limit if signed else None,
        vmax=limit,
        extent=(0, n_nodes, n_nodes, 0),
    )
    side_colourbar(image, label="weight")


def name_blocks(axis: Any, labels: np.ndarray) -> np.ndarray:
    """Name the blocks along an axis that is sorted by them; return where each ends."""
    names, sizes = np.unique(labels, return_counts=True)
    ends, roomy = np.cumsum(sizes), sizes >= ROOMY * len(labels)
    axis.set_ticks(
        (ends - sizes / 2)[roomy], list(map(str, names[roomy])), parse_math=False
    )
    return ends


def mark_blocks(ax: Any, rows: np.ndarray, columns: np.ndarray) -> None:
    """Outline and name the blocks of a matrix that is sorted by these labels."""
    for labels, across, axis, draw_lines in (
        (rows, columns, ax.yaxis, ax.hlines),
        (columns, rows, ax.xaxis, ax.vlines),
    ):
        ends = name_blocks(axis, labels)
        if len(ends) <= _MAX_BOUNDS:
            width = 0.8 if len(ends) <= 20 else 0.3
            draw_lines(ends[:-1], 0, len(across), colors=_PALETTE[5], linewidths=width)
        axis.set_label_text("cluster")
    ax.tick_params(length=0)
