"""Pictures of a posterior's uncertainty and of its chains."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._posterior.diagnostics import MAX_RHAT
from .._search.labels import spread
from ..metrics import centroid_estimate, coclustering_matrix, rhat
from ..metrics._validation import check_draws
from ._common import (
    MAX_LEGEND_ENTRIES,
    MAX_NAMED_NODES,
    colours,
    fitted,
    get_axes,
    mark_blocks,
    name_blocks,
    name_ticks,
    side_colourbar,
    side_legend,
    whole_ticks,
)

_MAX_BARS = 1000


def _label_draws(model: Any) -> np.ndarray:
    samples = fitted(model, "posterior_samples_")
    return check_draws(samples["labels"] if isinstance(samples, Mapping) else samples)


def plot_coclustering(model: Any, *, max_nodes: int = 1000, ax: Any = None) -> Any:
    """Draw the probability that two nodes share a cluster, sorted by cluster.

    Parameters
    ----------
    model : fitted estimator or array-like of shape ([n_chains,] n_draws, n_nodes)
        A model with ``posterior_samples_``, or draws of labels.
    max_nodes : int, default=1000
        Of more nodes, an evenly spaced sample is drawn.
    ax : matplotlib Axes, default=None
        Where to draw; by default, in a new figure.

    Returns
    -------
    ax : matplotlib Axes
        The axes drawn on.

    Examples
    --------
    >>> from sklearn_sbm.plot import plot_coclustering
    >>> ax = plot_coclustering([[0, 0, 1, 1], [0, 1, 1, 1], [1, 1, 0, 0]])
    """
    if max_nodes < 1:
        raise ValueError(f"max_nodes must be at least 1, not {max_nodes!r}.")
    draws = _label_draws(model)
    nodes = spread(draws.shape[1], max_nodes)
    draws = draws[:, nodes]
    labels = model.labels_[nodes] if hasattr(model, "fit") else centroid_estimate(draws)
    together = coclustering_matrix(draws, max_nodes=max_nodes)
    loyalty = np.sum(together * (labels[:, np.newaxis] == labels), axis=1)
    order = np.lexsort((-loyalty, labels))

    ax = get_axes(ax)
    image = ax.imshow(
        together[np.ix_(order, order)],
        cmap="Blues",
        vmin=0,
        vmax=1,
        extent=(0, len(nodes), len(nodes), 0),
    )
    side_colourbar(image, label="probability of sharing a cluster")
    mark_blocks(ax, labels, labels)
    return ax


def plot_membership(model: Any, *, ax: Any = None) -> Any:
    """Draw a stacked bar of memberships for each node, sorted by cluster and certainty.

    With more than 1,000 nodes, a bar is the mean of neighbours in that order.

    Parameters
    ----------
    model : fitted estimator or array-like of shape (n_nodes, n_clusters)
        A model with ``membership_``, or that matrix.
    ax : matplotlib Axes, default=None
        Where to draw; by default, in a new figure.

    Returns
    -------
    ax : matplotlib Axes
        The axes drawn on.

    Examples
    --------
    >>> from sklearn_sbm.plot import plot_membership
    >>> ax = plot_membership([[0.9, 0.1], [0.4, 0.6], [0.0, 1.0]])
    """
    if sp.issparse(membership := fitted(model, "membership_")):
        raise ValueError(
            "These memberships are sparse, as they are too many to draw. Pass some "
            "rows, as in model.membership_[:1000].toarray()."
        )
    membership = np.asarray(membership, dtype=float)
    if not (
        membership.ndim == 2
        and membership.size
        and np.all(membership >= 0)
        and np.allclose(membership.sum(axis=1), 1, atol=0.02)
    ):
        raise ValueError(
            "Expected memberships of shape (n_nodes, n_clusters), in rows that sum to "
            "1. metrics.membership_matrix makes them from draws."
        )
    n_nodes, n_clusters = membership.shape
    order = np.lexsort((-membership.max(axis=1), membership.argmax(axis=1)))
    borders = np.r_[spread(n_nodes, _MAX_BARS), n_nodes]
    bars = np.add.reduceat(membership[order], borders[:-1]).T / np.diff(borders)

    ax = get_axes(ax)
    layers = ax.stackplot(
        borders,
        np.column_stack([bars, bars[:, -1]]),
        labels=list(map(str, range(n_clusters))),
        colors=colours(n_clusters),
        step="post",
        linewidth=0,
    )
    if n_nodes <= MAX_NAMED_NODES:
        nodes = getattr(model, "nodes_", None)
        names = order if nodes is None else nodes[order]
        name_ticks(ax.xaxis, borders[:-1] + 0.5, names, "small", rotation=90)
        ax.vlines(borders[1:-1], 0, 1, colors="white", linewidths=1)
    elif n_clusters > MAX_LEGEND_ENTRIES:
        name_blocks(ax.xaxis, membership.argmax(axis=1))
    ax.set(xlim=(0, n_nodes), ylim=(0, 1), ylabel="membership")
    ax.set_xlabel("nodes, sorted by cluster and certainty")
    side_legend(ax, layers, "cluster")
    return ax


def plot_n_clusters(model: Any, *, ax: Any = None) -> Any:
    """Draw the posterior distribution of the number of occupied clusters.

    Chains that hold the number fixed say nothing of its probability. The plot then
    marks the number, and says how it was chosen.

    Parameters
    ----------
    model : fitted estimator or array-like of shape ([n_chains,] n_draws, n_nodes)
        A model with ``posterior_samples_``, or draws of labels.
    ax : matplotlib Axes, default=None
        Where to draw; by default, in a new figure.

    Returns
    -------
    ax : matplotlib Axes
        The axes drawn on.

    Examples
    --------
    >>> from sklearn_sbm.plot import plot_n_clusters
    >>> ax = plot_n_clusters([[0, 0, 1, 1], [0, 1, 2, 2], [1, 1, 0, 0]])
    """
    draws = _label_draws(model)
    sizes: Any = [len(np.unique(draw)) for draw in draws]
    if hasattr(model, "labels_over_time_"):
        # A short-lived cluster is no node's label.
        sizes = model.posterior_samples_.n_clusters
    values, counts = np.unique(sizes, return_counts=True)
    ax = get_axes(ax)
    if len(values) == 1 and (origin := _origin_of_count(model)):
        ax.axvline(values[0], ymax=0.6, color=colours(1)[0], linestyle="--")
        note = f"K = {values[0]} was {origin}.\n"
        note += "The chains hold it fixed, so it has no posterior."
        ax.text(0.5, 0.65, note, transform=ax.transAxes, ha="center", wrap=True)
        ax.set_yticks([])
    else:
        ax.bar(values, counts / len(draws), color=colours(1))
        ax.set_ylabel("posterior probability")
    ax.set_xlabel("number of clusters")
    ax.set_xlim(max(values[0] - 1.6, 0.4), values[-1] + 1.6)
    whole_ticks(ax.xaxis)
    return ax


def _origin_of_count(model: Any) -> str | None:
    """Tell where a number of clusters that the chains do not sample came from."""
    if getattr(model, "_fixed_count", False):
        return "given"
    if hasattr(model, "description_length_") and not hasattr(
        model, "n_clusters_proba_"
    ):
        return "chosen by description length"
    return None


def plot_trace(
    model: Any,
    name: str | None = None,
    index: int | tuple[int, ...] = (),
    *,
    ax: Any = None,
) -> Any:
    """Draw one number against the draws, with a line for each chain.

    A chain may be several runs in turn, and a dotted line marks where each begins.
    They come in order of mass, so a log posterior that falls by steps is no drift.

    Parameters
    ----------
    model : fitted estimator or dict of arrays
        A model with ``posterior_samples_``, or those samples.
    name : str, default=None
        The entry of the samples to draw. None takes what the fit warned of, or else
        the log posterior. A model's "labels" are drawn as the share of the nodes
        that a draw places elsewhere than ``labels_`` does.
    index : int or tuple of int, default=()
        The element of an entry that is an array, such as (0, 1) of ``gamma``. By
        default, the least settled in the model's ``diagnostics_``.
    ax : matplotlib Axes, default=None
        Where to draw; by default, in a new figure.

    Returns
    -------
    ax : matplotlib Axes
        The axes drawn on.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_sbm.plot import plot_trace
    >>> samples = {"weights": np.random.default_rng(0).dirichlet([5, 5], (2, 100))}
    >>> plot_trace(samples, "weights", 0).get_ylabel()
    'weights[0]'
    """
    samples = fitted(model, "posterior_samples_")
    if not isinstance(samples, Mapping):
        raise ValueError("Expected a fitted model, or a dict of arrays of draws.")
    diagnostics = getattr(model, "diagnostics_", {})
    if name is None:
        name = next(iter(diagnostics.get("unsettled", ())), "log_posterior")
    if name not in samples:
        raise ValueError(f"name must be one of {list(samples)}, not {name!r}.")
    values, where = np.asarray(samples[name]), np.atleast_1d(index).tolist()
    if not values.size:
        raise ValueError("There are no draws to trace: fit with n_draws above 0.")
    if not where and name in diagnostics.get("rhat", ()):
        where = _least_settled(diagnostics["rhat"][name], diagnostics["ess"][name])
    if not where and name == "labels" and hasattr(model, "labels_"):
        values = np.mean(values != model.labels_, axis=2)
        name = "share of nodes placed unlike labels_"
    shape = values.shape[2:]
    if values.ndim != len(where) + 2 or np.any(np.greater_equal(where, shape)):
        raise ValueError(
            f"Each draw of {name} has shape {shape}: pick one element with index=."
        )
    chains = values[(..., *where)]
    r_hat = rhat(chains)

    ax = get_axes(ax)
    lines = [
        ax.plot(chain, color=colour, linewidth=0.7, alpha=0.8, label=str(number))[0]
        for number, (chain, colour) in enumerate(
            zip(chains, colours(len(chains)), strict=True)
        )
    ]
    n_runs = diagnostics.get("n_runs", 1)
    joins = np.arange(1, n_runs) * chains.shape[1] // n_runs - 0.5
    if len(joins):
        ax.vlines(joins, 0, 1, "0.3", ":", lw=0.8, transform=ax.get_xaxis_transform())
    xlabel = f"draw, in {n_runs} runs a chain" if len(joins) else "draw"
    ax.set(xlabel=xlabel, ylabel=f"{name}{where or ''}")
    ax.margins(x=0)
    if np.isfinite(r_hat):
        ax.set_title(f"R-hat {r_hat:.2f}", loc="right", fontsize="medium")
    side_legend(ax, lines, "chain")
    return ax


def _least_settled(r_hat: np.ndarray, ess: np.ndarray) -> list[int]:
    """Return the element of the worst R-hat, or if none is high of the least ESS."""
    badness = np.nan_to_num(r_hat, nan=0)
    if not np.any(badness > MAX_RHAT):
        badness = -np.nan_to_num(ess, nan=np.inf)
    return list(map(int, np.unravel_index(np.argmax(badness), np.shape(badness))))
