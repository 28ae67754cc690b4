"""The one-standard-error rule, and scoring against known labels."""

import pickle
from functools import partial

import numpy as np
import pytest
from sklearn.cluster import AgglomerativeClustering, SpectralClustering
from sklearn.datasets import make_blobs
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.neighbors import KNeighborsTransformer
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from sklearn_sbm import LogisticSBM, PoissonSBM
from sklearn_sbm.datasets import make_degree_corrected_blockmodel
from sklearn_sbm.metrics import error_rate
from sklearn_sbm.model_selection import (
    WholeGraph,
    make_label_scorer,
    one_standard_error,
)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
QUICK = {"n_init": 2, "n_chains": 1, "n_warmup": 10, "n_draws": 10, "random_state": 0}
FOLDS = KFold(3, shuffle=True, random_state=0)


def results(params, scores, metric="score"):
    columns = enumerate(np.transpose(scores))
    return {"params": params} | {f"split{i}_test_{metric}": x for i, x in columns}


def test_the_rule_on_a_plateau():
    fold_effect = np.array([0, -30, 30])
    scores = np.add(
        [[-5, -6, -5], [0, -1, 0.5], [0, 0, 0], [np.nan, 9, 9]], fold_effect
    )
    table = results([{"step__n_clusters": k} for k in (2, 3, 4, 1)], scores)
    assert one_standard_error(table) == 1
    assert one_standard_error(table, paired=False) == 0
    assert one_standard_error(table, complexity=lambda p: -p["step__n_clusters"]) == 2


@pytest.mark.parametrize(
    ("shortfall", "chosen"), [(3**0.5 - 0.01, 0), (3**0.5 + 0.01, 1)]
)
def test_the_threshold_is_one_standard_error(shortfall, chosen):
    scores = [[-shortfall - 1, -shortfall + 1], [0, 0]]
    table = results([{"n_clusters": 2}, {"n_clusters": None}], scores, "other")
    assert one_standard_error(table, metric="other") == chosen


def test_the_best_score_wins_among_the_simplest():
    models = [{"step": LogisticSBM(k)} for k in (3, 2, 2)]
    assert one_standard_error(results(models, [[1, 1], [3, -2], [3, -1.5]])) == 2


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (results([{"n_clusters": 2}], [[0]]), "two folds"),
        (results([{"n_clusters": 2}], [[0, np.nan]]), "finite"),
        (results([{"tau": 2}], [[0, 1]]), "complexity="),
        (results([{"n_clusters": 2}], [[0, 1]], "ari"), "'ari'"),
    ],
)
def test_the_rule_refuses_what_it_cannot_judge(table, message):
    with pytest.raises(ValueError, match=message):
        one_standard_error(table)


def chosen_clusters(model, n_nodes, grid, folds, seed):
    graph = make_degree_corrected_blockmodel(
        n_nodes, 4, planted_fraction=0.7, mean_degree=20, random_state=seed
    )
    folds = KFold(folds, shuffle=True, random_state=seed)
    search = GridSearchCV(
        model, {"n_clusters": grid}, cv=folds, refit=one_standard_error
    )
    return search.fit(graph.adjacency).best_estimator_.n_clusters


@pytest.mark.parametrize("model", [LogisticSBM, PoissonSBM])
def test_a_search_refits_the_planted_number(model):
    assert chosen_clusters(model(**QUICK), 240, [3, 4, 5], 3, seed=0) == 4


@pytest.mark.slow
@pytest.mark.parametrize("model", [LogisticSBM, PoissonSBM])
def test_the_planted_number_is_chosen_on_nine_of_ten_graphs(model):
    # Three hundred fits, so each has one short chain.
    short = {"n_init": 3, "n_chains": 1, "n_warmup": 50, "n_draws": 100}
    chosen = [
        chosen_clusters(model(random_state=seed, **short), 400, range(2, 8), 5, seed)
        for seed in range(10)
    ]
    assert chosen.count(4) >= 9, chosen


@pytest.fixture
def blobs():
    return make_blobs(90, centers=[[0, 0], [9, 0], [0, 9]], random_state=0)


@pytest.mark.parametrize(
    ("method", "cv"),
    [("auto", FOLDS), ("labels", WholeGraph()), ("fit_predict", FOLDS)],
)
def test_one_grid_swaps_spectral_clustering_and_blockmodels(blobs, method, cv):
    graph = KNeighborsTransformer(mode="connectivity", n_neighbors=9)
    pipeline = Pipeline(
        [("scale", StandardScaler()), ("graph", graph), ("model", None)]
    )
    models = [
        SpectralClustering(affinity="precomputed", random_state=0),
        SpectralClustering(
            affinity="precomputed_nearest_neighbors", n_neighbors=8, random_state=0
        ),
        LogisticSBM(sampler="linear", **QUICK),
        PoissonSBM(**QUICK),
    ]
    search = GridSearchCV(
        pipeline,
        {"model": models, "model__n_clusters": [2, 3]},
        scoring=make_label_scorer(method=method),
        cv=cv,
        error_score="raise",
    ).fit(*blobs)
    two, three = search.cv_results_["mean_test_score"].reshape(-1, 2).T
    assert np.all(three > 0.9)
    assert np.all(two < 0.75)


def test_a_loss_is_negated_and_the_search_pickles(blobs):
    search = GridSearchCV(
        AgglomerativeClustering(),
        {"n_clusters": [1, 3]},
        scoring={"error": make_label_scorer(error_rate, greater_is_better=False)},
        refit=partial(one_standard_error, metric="error"),
        cv=FOLDS,
    )
    search = pickle.loads(pickle.dumps(search.fit(*blobs)))
    assert search.cv_results_["mean_test_error"][0] < -0.5
    assert search.best_params_ == {"n_clusters": 3}


def test_the_scorer_refuses_misuse(blobs):
    score = partial(cross_val_score, AgglomerativeClustering(), error_score="raise")
    with pytest.raises(ValueError, match="known labels"):
        score(blobs[0], scoring=make_label_scorer())
    with pytest.raises(ValueError, match="WholeGraph"):
        score(*blobs, scoring=make_label_scorer(method="labels"))
    with pytest.raises(ValueError, match="method must"):
        make_label_scorer(method="predict")
