"""From the chains' draws to one numbering, a point estimate and posterior means."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn import get_config
from sklearn.utils import Bunch

from .draws import Draws, cluster_count, invert, take_clusters
from .labels import appearance_order, binder, canonical, centroid, match
from .model import Axes, Posterior, State
from .runner import ChainResult
from .tally import overlap


@dataclass
class Summary:
    """The result of a fit. Apart from ``mode``, all is numbered like ``labels``."""

    labels: np.ndarray
    membership: np.ndarray
    #: Posterior means over every draw, with one cluster per column of ``membership``.
    means: State
    #: The stored draws, shaped (n_chains, n_draws, ...); the mode if there are none.
    samples: Bunch
    #: The best mode of the search, in its own numbering.
    mode: State
    #: Each chain's `Chain.report`.
    reports: list[dict[str, Any]]


def summarise(
    posterior: Posterior,
    axes: Axes,
    mode: State,
    results: list[ChainResult],
    point_estimate: str,
    fixed_count: bool,
) -> Summary:
    """Summarise the chains, consuming their draws; with none, the mode stands in."""
    chains = [result.draws for result in results]
    if not chains:
        chains, point_estimate = [Draws(mode, axes, n_draws=1, stride=1)], "map"
        chains[0].add(mode)
    counts = _align_chains(chains, cluster_count(mode, axes))

    min_size = posterior.min_cluster_size if fixed_count else 0
    labels = centroid(counts, min_size)
    if point_estimate == "map":
        bests = [chain.best for chain in chains]
        best = max(bests, key=lambda state: state["log_posterior"])
        labels = _to_slots(posterior.choose_map(mode, best)["labels"], counts)
    elif point_estimate == "binder":
        draws = np.concatenate([chain.stored["labels"] for chain in chains])
        labels = _to_slots(binder(draws, labels, min_size), counts)

    used = appearance_order(labels)
    slots = np.flatnonzero(counts.any(axis=0) | fixed_count)
    order = np.concatenate([used, np.setdiff1d(slots, used)])
    for chain in chains:
        chain.reorder(order)
    labels = canonical(labels)
    reported = np.arange(len(order) if fixed_count else len(used))
    return Summary(
        labels=labels,
        membership=_membership(counts[:, order[reported]], labels),
        means=_means(chains, reported),
        samples=_stack(chains),
        mode=mode,
        reports=[result.report for result in results],
    )


def _align_chains(chains: list[Draws], min_width: int) -> np.ndarray:
    """Give the chains the same slots, and return their pooled counts."""
    width = max(min_width, *(chain.width for chain in chains))
    first, *others = sorted(chains, key=lambda chain: -chain.log_posterior.mean())
    first.reorder(np.arange(width))
    counts = first.counts.copy()
    for chain in others:
        chain.reorder(np.arange(width))
        chain.reorder(invert(match(chain.counts.T @ counts), width))
        counts += chain.counts
    return counts


def _to_slots(labels: np.ndarray, counts: np.ndarray) -> np.ndarray:
    labels = np.ascontiguousarray(labels, dtype=np.int32)
    return match(overlap(labels, counts.shape[1], counts))[labels]


def _membership(counts: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Normalise, which conditions each node on being in a reported cluster."""
    never = np.flatnonzero(counts.sum(axis=1) == 0)
    counts[never, labels[never]] = 1
    return np.ascontiguousarray(counts / counts.sum(axis=1, keepdims=True))


def _means(chains: list[Draws], reported: np.ndarray) -> State:
    means = {}
    for name in chains[0].sums:
        total = sum(chain.sums[name] for chain in chains)
        present = sum(chain.present[name] for chain in chains)
        with np.errstate(invalid="ignore"):
            mean = np.asarray(np.divide(total, present))
        means[name] = take_clusters(mean, chains[0].axes[name], reported)
    return means


def _stack(chains: list[Draws]) -> Bunch:
    """Join the chains one at a time, so that the draws are never held twice."""
    # Draws outgrow the estimate made at the start if they gained clusters.
    n_stored = len(chains[0].stored["labels"])
    n_bytes = len(chains) * sum(array.nbytes for array in chains[0].stored.values())
    room = get_config()["working_memory"] * 2**20 * n_stored / n_bytes
    step = math.ceil(n_stored / max(math.floor(room), 1))
    samples = Bunch()
    for name in list(chains[0].stored):
        for at, chain in enumerate(chains):
            stored = chain.stored.pop(name)[::step]
            if at == 0:
                samples[name] = np.empty((len(chains), *stored.shape), stored.dtype)
            samples[name][at] = stored
    return samples
