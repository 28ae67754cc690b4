"""known_labels and init_labels, as users pass them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn import config_context
from sklearn.metrics import adjusted_rand_score
from sklearn.model_selection import GridSearchCV, KFold, cross_validate

from sklearn_sbm import CovariateSBM, LogisticSBM, MixedMembershipSBM, PoissonSBM
from sklearn_sbm.estimator_checks._tools import planted_graph
from sklearn_sbm.io import to_adjacency

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
QUICK = {"n_init": 1, "n_chains": 1, "n_warmup": 5, "n_draws": 4, "random_state": 0}
MODELS = [LogisticSBM, PoissonSBM, CovariateSBM, MixedMembershipSBM]
FOLDS = KFold(3, shuffle=True, random_state=0)
A, TRUTH = planted_graph(60)


def named(adjacency):
    names = [f"node {at}" for at in range(len(adjacency))]
    return to_adjacency(pd.DataFrame(adjacency, names, names))


def square():
    """Return four cliques on a square, and the two equally good ways to halve it."""
    corner = np.arange(72) // 18
    sides = corner // 2, corner % 2
    shared = sum(side[:, np.newaxis] == side for side in sides)
    linked = np.add.outer(np.arange(72), np.arange(72)) % 3 > 0
    return named(((shared == 2) | (shared == 1) & linked) * (1 - np.eye(72))), sides


def fits_of_folds(model, X, **params):
    result = cross_validate(
        model,
        X,
        cv=FOLDS,
        params=params,
        return_estimator=True,
        return_indices=True,
        error_score="raise",
    )
    return zip(result["estimator"], result["indices"]["train"], strict=True)


@pytest.mark.parametrize("kind", MODELS)
@pytest.mark.parametrize("routing", [False, True])
def test_each_fold_gets_its_known_labels(kind, routing):
    numbers = (TRUTH + 1) % 3
    known = np.where(np.arange(60) % 2, numbers, -1)
    with config_context(enable_metadata_routing=routing):
        for model, train in fits_of_folds(kind(3, **QUICK), A, known_labels=known):
            assert_array_equal(model.labels_, numbers[train])


@pytest.mark.parametrize("kind", MODELS)
@pytest.mark.parametrize("as_sets", [False, True])
def test_each_fold_starts_from_init_labels(kind, as_sets):
    network, sides = square()
    model = kind(2, **{**QUICK, "n_draws": 0})
    for side in sides:
        start = [set(network.nodes[side == k]) for k in (0, 1)] if as_sets else side
        for fitted, train in fits_of_folds(model, network, init_labels=start):
            assert adjusted_rand_score(side[train], fitted.labels_) > 0.8


def test_a_search_refits_with_the_known_labels():
    known = np.where(np.arange(60) < 20, 2 - TRUTH, -1)
    search = GridSearchCV(PoissonSBM(**QUICK), {"n_clusters": [3]}, cv=FOLDS)
    best = search.fit(A, known_labels=known).best_estimator_
    assert_array_equal(best.labels_, 2 - TRUTH)


def test_a_series_is_matched_by_name():
    network = named(A)
    known = pd.Series(np.where(np.arange(60) < 20, 2 - TRUTH, -1), network.nodes)
    model = PoissonSBM(3, **QUICK).fit(network, known_labels=known[::-1])
    assert_array_equal(model.labels_, 2 - TRUTH)


@pytest.mark.parametrize("kind", [PoissonSBM, CovariateSBM])
def test_further_clusters_are_learned_beside_the_known_ones(kind):
    known = np.where((TRUTH > 0) & (np.arange(60) < 20), 2 - TRUTH, -1)
    model = kind(None, **QUICK).fit(A, known_labels=known)
    assert_array_equal(model.labels_, 2 - TRUTH)


@pytest.mark.parametrize("kind", MODELS)
def test_a_start_of_too_many_clusters_is_merged(kind):
    start = [f"{label}{at % 2}" for at, label in enumerate(TRUTH)]
    model = kind(3, **QUICK).fit(A, init_labels=start)
    assert adjusted_rand_score(TRUTH, model.labels_) == 1


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"known_labels": TRUTH[:-1]}, "each of the 60 nodes"),
        ({"known_labels": {0: 1}}, "a dict"),
        ({"known_labels": TRUTH.astype(str)}, "factorize"),
        ({"known_labels": np.where(TRUTH, TRUTH, np.nan)}, "-1 for a node"),
        ({"known_labels": TRUTH - 2}, "it has -2"),
        ({"known_labels": TRUTH + 1}, "raise n_clusters"),
        ({"known_labels": TRUTH % 2}, "must leave 1 unknown"),
        ({"init_labels": TRUTH[:, None]}, "its shape is"),
        ({"init_labels": np.where(TRUTH, TRUTH, np.nan)}, "missing labels"),
        ({"init_labels": [set(range(40)), set(range(39, 60))]}, "39 in two sets"),
        ({"init_labels": [set(range(40)), set(range(41, 60))]}, "leave out.*40"),
        ({"init_labels": [set(range(40)), set(range(40, 70))]}, "pass.*a Network"),
    ],
)
def test_bad_labels_are_refused(keywords, message):
    with pytest.raises(ValueError, match=message):
        PoissonSBM(3, **QUICK).fit(A, **keywords)
