"""Checks of labels that the user gives to a fit."""

from functools import partial
from typing import Any

import numpy as np
from sklearn.metrics import adjusted_rand_score

from ._tools import MIN_RECOVERY, configure, planted_graph, require, require_refusal


def check_known_labels(estimator: Any) -> None:
    """Known nodes keep their numbers, even against their edges; the others follow."""
    A, truth = planted_graph()
    # Not in the order of first appearance, which a fit would choose by itself.
    numbers = (truth - truth[0] + 1) % 3
    known = np.where(np.arange(len(A)) < 15, numbers, -1)
    known[14] = (known[14] + 1) % 3
    given, before = known >= 0, known.copy()
    model = configure(estimator).fit(A, known_labels=known)
    require(np.array_equal(known, before), "known_labels was changed.")
    require(
        np.array_equal(model.labels_[given], known[given]),
        "labels_ must give each known node its own number.",
    )
    require(
        np.mean(model.labels_[~given] == numbers[~given]) >= MIN_RECOVERY,
        "The other nodes must join the known nodes of their blocks.",
    )
    if hasattr(model, "membership_"):
        require(
            np.allclose(model.membership_[given, known[given]], 1),
            "membership_ must be 1 for each known node.",
        )
    if hasattr(model, "posterior_samples_"):
        require(
            np.all(model.posterior_samples_["labels"][..., given] == known[given]),
            "Known nodes must keep their numbers in every draw.",
        )
    too_few = partial(configure(estimator).fit, A, known_labels=known[:-1])
    require_refusal(too_few, "too few known_labels", ("known_labels",))


def check_init_labels(estimator: Any) -> None:
    """Of two equally good partitions, the search ends at the one it started from."""
    # Four cliques on a square, whose neighbours are linked alike.
    corner = np.arange(48) // 12
    sides = corner // 2, corner % 2
    shared = sum(side[:, np.newaxis] == side for side in sides)
    sparse = np.add.outer(np.arange(48), np.arange(48)) % 3 > 0
    A = ((shared == 2) | (shared == 1) & sparse) * (1 - np.eye(48))
    model = configure(estimator, n_draws=0).set_params(n_clusters=2)
    as_sets = [set(np.flatnonzero(sides[1] == label).tolist()) for label in (0, 1)]
    for side, start in zip(sides, (sides[0], as_sets), strict=True):
        require(
            adjusted_rand_score(side, model.fit(A, init_labels=start).labels_) == 1,
            f"The fit must start from init_labels, given as {type(start).__name__}.",
        )
