"""Distances between partitions, and their distributions over draws."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from sklearn.metrics import normalized_mutual_info_score

from ._estimates import match_codes
from ._validation import check_labels, check_pair, encode, require_same_nodes


def _cell_counts(first: ArrayLike, second: ArrayLike) -> list[np.ndarray]:
    """Return the sizes of the clusters of each, and of their intersections."""
    first, second = map(encode, check_pair(first, second))
    both = encode(first.astype(np.int64) * (int(second.max()) + 1) + second)
    return [np.bincount(labels) for labels in (first, second, both)]


def error_rate(labels_true: ArrayLike, labels_pred: ArrayLike) -> float:
    """Return the share of nodes misplaced under the best matching of clusters.

    The matching is one to one, so the nodes of surplus clusters count as errors.

    Parameters
    ----------
    labels_true, labels_pred : array-like of shape (n_nodes,)
        Labels of any type.

    Returns
    -------
    rate : float
        From 0, for the same partition, to below 1.

    Examples
    --------
    >>> from sklearn_sbm.metrics import error_rate
    >>> error_rate(["left", "left", "right", "right"], [1, 1, 1, 0])
    0.25
    """
    # Matching the fewer clusters to the more numerous keeps the table narrow.
    few, many = sorted(map(encode, check_pair(labels_true, labels_pred)), key=np.max)
    return float(np.mean(match_codes(few, many) != many))


def hamming_loss(labels_true: ArrayLike, labels_pred: ArrayLike) -> int:
    """Count the nodes whose labels differ, taking the labels as they are.

    Parameters
    ----------
    labels_true, labels_pred : array-like of shape (n_nodes,)
        Labels in the same numbering; :func:`error_rate` matches them first.

    Returns
    -------
    loss : int
        A number of nodes.

    Examples
    --------
    >>> from sklearn_sbm.metrics import hamming_loss
    >>> hamming_loss([0, 0, 1, 1], [1, 1, 1, 0])
    3
    """
    return int(np.count_nonzero(np.not_equal(*_comparable(labels_true, labels_pred))))


def _comparable(first: ArrayLike, second: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    first, second = check_pair(first, second)
    if isinstance(first[0], str) != isinstance(second[0], str):
        raise ValueError(
            "The Hamming loss cannot compare text with numbers. Use error_rate, which "
            "matches the clusters first."
        )
    return first, second


def binder_loss(labels_true: ArrayLike, labels_pred: ArrayLike) -> int:
    """Count the pairs of nodes that are together in one partition only.

    Parameters
    ----------
    labels_true, labels_pred : array-like of shape (n_nodes,)
        Labels of any type.

    Returns
    -------
    loss : int
        A number of unordered pairs.

    Examples
    --------
    >>> from sklearn_sbm.metrics import binder_loss
    >>> binder_loss([0, 0, 1, 1], [1, 1, 1, 0])
    3
    """
    first, second, both = (int(x @ x) for x in _cell_counts(labels_true, labels_pred))
    return (first + second) // 2 - both


def variation_of_information(labels_true: ArrayLike, labels_pred: ArrayLike) -> float:
    """Return the sum of the two conditional entropies of two partitions, in nats.

    Parameters
    ----------
    labels_true, labels_pred : array-like of shape (n_nodes,)
        Labels of any type.

    Returns
    -------
    distance : float
        From 0, for the same partition, to the log of the number of nodes.

    Examples
    --------
    >>> from sklearn_sbm.metrics import variation_of_information
    >>> round(variation_of_information([0, 0, 1, 1], [0, 0, 0, 0]), 3)
    0.693
    """
    sizes = _cell_counts(labels_true, labels_pred)
    # Sorted, equal sizes add up in one order, so that equal partitions give exactly 0.
    first, second, both = (np.sum(np.sort(x * np.log(x))) for x in sizes)
    return float((first + second - 2 * both) / sizes[0].sum())


def posterior_metric(
    labels_true: ArrayLike,
    draws: ArrayLike,
    metric: Callable[..., float] = normalized_mutual_info_score,
) -> np.ndarray:
    """Score every draw against reference labels.

    Parameters
    ----------
    labels_true : array-like of shape (n_nodes,)
        The reference.
    draws : array-like of shape (n_draws, n_nodes) or (n_chains, n_draws, n_nodes)
        Labels of any type.
    metric : callable, default=sklearn.metrics.normalized_mutual_info_score
        Called as ``metric(labels_true, draw)``.

    Returns
    -------
    scores : ndarray of shape (n_draws,) or (n_chains, n_draws)
        The posterior distribution of the metric.

    Examples
    --------
    >>> from sklearn.metrics import adjusted_rand_score
    >>> from sklearn_sbm.metrics import posterior_metric
    >>> draws = [[1, 1, 0, 0], [0, 0, 0, 1]]
    >>> posterior_metric([0, 0, 1, 1], draws, adjusted_rand_score)
    array([1., 0.])
    """
    reference = check_labels(labels_true, "labels")
    draws = check_labels(draws, "draws", (2, 3))
    require_same_nodes(len(reference), draws.shape[-1])
    return np.apply_along_axis(
        lambda draw: np.asarray(metric(reference, draw), dtype=float), -1, draws
    )


_LOSSES = {
    "binder": binder_loss,
    "hamming": hamming_loss,
    "variation_of_information": variation_of_information,
}


def expected_loss(
    labels: ArrayLike, draws: ArrayLike, loss: str | Callable[..., float] = "binder"
) -> float:
    """Return the posterior expected loss of an estimate: its mean over the draws.

    Parameters
    ----------
    labels : array-like of shape (n_nodes,)
        The estimate.
    draws : array-like of shape (n_draws, n_nodes) or (n_chains, n_draws, n_nodes)
        Labels of any type.
    loss : {"binder", "hamming", "variation_of_information"} or callable, \
            default="binder"
        "hamming" needs draws numbered like ``labels``, as an estimator's are; for
        others, call :func:`align_labels` first.

    Returns
    -------
    risk : float
        In the units of the loss.

    Examples
    --------
    >>> from sklearn_sbm.metrics import expected_loss
    >>> expected_loss([0, 0, 1, 1], [[0, 0, 1, 1], [0, 0, 0, 1]], "hamming")
    0.5
    """
    if not callable(loss) and loss not in _LOSSES:
        raise ValueError(f"loss must be in {list(_LOSSES)} or callable, not {loss!r}.")
    metric = loss if callable(loss) else _LOSSES[loss]
    return float(posterior_metric(labels, draws, metric).mean())
