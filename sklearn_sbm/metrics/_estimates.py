"""Undo label switching in draws, and summarise them node by node or pair by pair."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import entr

from .._posterior.estimates import binder, centroid
from .._search.labels import (
    appearance_order,
    canonical,
    renumber_like,
    spread,
    tally,
)
from .._support.memory import require_memory
from ._validation import check_draws, check_labels, encode, require_same_nodes

_MAX_PIVOT_ROUNDS = 10


def remap_labels(labels: ArrayLike) -> np.ndarray:
    """Renumber the clusters of each draw from 0, in order of first appearance.

    This is the canonical remap, equation (8) of Peng and Carvalho (2016). It hangs
    on the first nodes: if node 0 is uncertain, whole draws flip.
    :func:`align_labels` does not have that weakness.

    Parameters
    ----------
    labels : array-like of shape (n_nodes,), (n_draws, n_nodes) or \
            (n_chains, n_draws, n_nodes)
        Labels of any type.

    Returns
    -------
    remapped : ndarray of int
        With the shape of ``labels``.

    Examples
    --------
    >>> from sklearn_sbm.metrics import remap_labels
    >>> remap_labels([2, 2, 3, 1, 3, 4, 2, 1]).tolist()
    [0, 0, 1, 2, 1, 3, 0, 2]
    """
    return np.apply_along_axis(canonical, -1, check_labels(labels, "labels", (1, 2, 3)))


def match_codes(labels: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """Renumber labels from 0 up so that most of them agree with the reference."""
    shape = int(labels.max()) + 1, int(reference.max()) + 1
    require_memory(
        24.0 * shape[0] * max(shape),
        f"Matching {shape[0]:,} clusters to {shape[1]:,}",
        "Use binder_loss or variation_of_information, which need no matching.",
    )
    return renumber_like(labels, reference)


def _count(draws: np.ndarray) -> np.ndarray:
    n_nodes, n_clusters = draws.shape[1], int(draws.max()) + 1
    require_memory(
        16.0 * n_nodes * n_clusters,
        f"The membership of {n_nodes:,} nodes in {n_clusters:,} clusters",
        "Check that the draws hold cluster labels.",
    )
    return tally(draws, n_clusters)


def _align_to_centroid(draws: np.ndarray) -> np.ndarray:
    """Alternate matching and voting, from the most central of a few draws."""
    few = draws[spread(len(draws), 10)]
    pivot = max(few, key=lambda x: sum(np.sum(match_codes(y, x) == x) for y in few))
    for _ in range(_MAX_PIVOT_ROUNDS):
        aligned = np.array([match_codes(draw, pivot) for draw in draws])
        previous, pivot = pivot, centroid(_count(aligned))
        if np.array_equal(pivot, previous):
            break
    used = appearance_order(pivot)
    order = np.r_[used, np.setdiff1d(np.arange(aligned.max() + 1), used)]
    return np.argsort(order).astype(np.int32)[aligned]


def align_labels(draws: ArrayLike, reference: ArrayLike | None = None) -> np.ndarray:
    """Renumber each draw to agree best with a reference, by the Hungarian method.

    Parameters
    ----------
    draws : array-like of shape (n_nodes,), (n_draws, n_nodes) or \
            (n_chains, n_draws, n_nodes)
        Labels of any type. The number of clusters may differ between draws.
    reference : array-like of shape (n_nodes,), default=None
        The labels to agree with. By default, the draws' own centroid.

    Returns
    -------
    aligned : ndarray of int
        With the shape of ``draws``. Label k is the k-th of the sorted reference
        labels; clusters that are left over are numbered after those.

    Examples
    --------
    >>> from sklearn_sbm.metrics import align_labels
    >>> align_labels([[1, 1, 0, 0], [7, 7, 7, 5]], reference=[0, 0, 1, 1]).tolist()
    [[0, 0, 1, 1], [0, 0, 0, 1]]
    """
    remapped = remap_labels(draws)
    flat = remapped.reshape(-1, remapped.shape[-1])
    if reference is None:
        return _align_to_centroid(flat).reshape(remapped.shape)
    pivot = encode(check_labels(reference, "reference"))
    require_same_nodes(flat.shape[1], len(pivot))
    return np.reshape([match_codes(draw, pivot) for draw in flat], remapped.shape)


def membership_matrix(
    draws: ArrayLike, *, align: str | None = "hungarian"
) -> np.ndarray:
    """Return the share of draws that put each node in each cluster.

    Parameters
    ----------
    draws : array-like of shape (n_draws, n_nodes) or (n_chains, n_draws, n_nodes)
        Labels of any type.
    align : {"hungarian", "remap"} or None, default="hungarian"
        Undo label switching with :func:`align_labels`, or :func:`remap_labels`.
        None takes the draws as they are, with one column for each sorted label.

    Returns
    -------
    membership : ndarray of shape (n_nodes, n_clusters)
        Rows that sum to 1.

    Examples
    --------
    >>> from sklearn_sbm.metrics import membership_matrix
    >>> membership_matrix([[0, 0, 0, 1, 1], [1, 1, 0, 0, 0]])[1:4]
    array([[1. , 0. ],
           [0.5, 0.5],
           [0. , 1. ]])
    """
    rules: dict[Any, Any] = {"hungarian": align_labels, "remap": remap_labels}
    rules[None] = encode
    if align not in rules:
        raise ValueError(f"align must be 'hungarian', 'remap' or None, not {align!r}.")
    draws = check_draws(draws)
    return _count(rules[align](draws)) / len(draws)


def centroid_estimate(
    draws: ArrayLike, *, align: str | None = "hungarian"
) -> np.ndarray:
    """Give each node its likeliest label, which minimises the expected Hamming loss.

    For n nodes, that loss H bounds the Binder loss by ``H (n - H / 2)``. So this is
    close to :func:`binder_estimate` when the posterior is concentrated.

    Parameters
    ----------
    draws : array-like of shape (n_draws, n_nodes) or (n_chains, n_draws, n_nodes)
        Labels of any type.
    align : {"hungarian", "remap"} or None, default="hungarian"
        As in :func:`membership_matrix`. "remap" gives the estimator of Theorem 3 in
        Peng and Carvalho (2016).

    Returns
    -------
    labels : ndarray of shape (n_nodes,)
        From 0, in order of first appearance.

    Examples
    --------
    >>> from sklearn_sbm.metrics import centroid_estimate
    >>> centroid_estimate([[0, 0, 1, 1], [1, 1, 0, 0], [0, 1, 1, 1]]).tolist()
    [0, 0, 1, 1]
    """
    return canonical(centroid(membership_matrix(draws, align=align)))


def binder_estimate(draws: ArrayLike) -> np.ndarray:
    """Search for the partition of least expected Binder loss.

    The exact problem is NP-hard. Single nodes are moved, from the centroid and from
    some of the draws, until no move helps; no (n_nodes, n_nodes) matrix is built.
    The result has no more clusters than the largest draw.

    Parameters
    ----------
    draws : array-like of shape (n_draws, n_nodes) or (n_chains, n_draws, n_nodes)
        Labels of any type.

    Returns
    -------
    labels : ndarray of shape (n_nodes,)
        From 0, in order of first appearance.

    Examples
    --------
    >>> from sklearn_sbm.metrics import binder_estimate
    >>> binder_estimate([[0, 0, 1, 1], [1, 1, 0, 0], [0, 1, 1, 1]]).tolist()
    [0, 0, 1, 1]
    """
    aligned = align_labels(check_draws(draws))
    return canonical(binder(aligned, centroid(_count(aligned))))


def node_entropy(draws: ArrayLike, *, align: str | None = "hungarian") -> np.ndarray:
    """Return the entropy of each node's label, in nats; 0 means certain.

    Parameters
    ----------
    draws : array-like of shape (n_draws, n_nodes) or (n_chains, n_draws, n_nodes)
        Labels of any type.
    align : {"hungarian", "remap"} or None, default="hungarian"
        As in :func:`membership_matrix`.

    Returns
    -------
    entropy : ndarray of shape (n_nodes,)
        At most the log of the number of clusters.

    Examples
    --------
    >>> from sklearn_sbm.metrics import node_entropy
    >>> node_entropy([[0, 0, 0, 1, 1], [1, 1, 0, 0, 0]]).round(2).tolist()
    [0.0, 0.0, 0.69, 0.0, 0.0]
    """
    return entr(membership_matrix(draws, align=align)).sum(axis=1)


def coclustering_matrix(draws: ArrayLike, *, max_nodes: int = 10_000) -> np.ndarray:
    """Return the share of draws that put each pair of nodes in one cluster.

    Parameters
    ----------
    draws : array-like of shape (n_draws, n_nodes) or (n_chains, n_draws, n_nodes)
        Labels of any type. Pass ``draws[..., subset]`` for some of the nodes.
    max_nodes : int, default=10_000
        More nodes are refused: the result takes 8 bytes a pair, 800 MB at the default.

    Returns
    -------
    together : ndarray of shape (n_nodes, n_nodes)
        Symmetric, with ones on the diagonal.

    Examples
    --------
    >>> from sklearn_sbm.metrics import coclustering_matrix
    >>> coclustering_matrix([[0, 0, 1], [1, 0, 0]])
    array([[1. , 0.5, 0. ],
           [0.5, 1. , 0.5],
           [0. , 0.5, 1. ]])
    """
    draws = check_draws(draws)
    n_nodes = draws.shape[1]
    job = f"The co-clustering matrix of {n_nodes:,} nodes"
    advice = "Pass draws[..., subset]; binder_estimate does not need this matrix."
    if n_nodes > max_nodes:
        raise ValueError(f"{job} is above max_nodes={max_nodes:,}. {advice}")
    require_memory(12.0 * n_nodes**2, job, advice)
    # One product of indicator rows is far quicker than comparing draw by draw.
    together, rows = np.zeros((n_nodes, n_nodes)), []
    for index, draw in enumerate(draws, 1):
        rows.extend(np.unique(draw)[:, np.newaxis] == draw)
        if len(rows) >= 1000 or index == len(draws):
            members = np.array(rows, dtype=np.float32)
            together += members.T @ members
            rows.clear()
    together /= len(draws)
    return together
