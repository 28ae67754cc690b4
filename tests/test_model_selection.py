"""The one-standard-error rule, and scoring against known labels."""

import pickle
import warnings
from functools import partial

import numpy as np
import pytest
from sklearn import config_context
from sklearn.cluster import AgglomerativeClustering, SpectralClustering
from sklearn.datasets import make_blobs
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.neighbors import KNeighborsTransformer
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from sklearn_sbm import CovariateSBM, LogisticSBM, PoissonSBM
from sklearn_sbm.datasets import make_degree_corrected_blockmodel
from sklearn_sbm.metrics import binder_loss, error_rate
from sklearn_sbm.model_selection import (
    WholeGraph,
    make_label_scorer,
    one_standard_error,
)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
QUICK = {"n_init": 2, "n_chains": 1, "n_warmup": 10, "n_draws": 10, "random_state": 0}
QUICK["thin"] = 1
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


def test_the_rule_refuses_to_compare_graphs(blobs):
    model = PoissonSBM(affinity="nearest_neighbors", **QUICK)
    grid = {"n_clusters": [2, 3], "n_neighbors": [5, 10]}
    search = partial(GridSearchCV, model, grid, cv=FOLDS, refit=one_standard_error)
    with pytest.raises(ValueError, match="differ in n_neighbors"):
        search().fit(blobs[0])
    assert (
        search(scoring=make_label_scorer()).fit(*blobs).best_estimator_.n_clusters == 3
    )
    loss = make_label_scorer(binder_loss, greater_is_better=False)
    rule = partial(one_standard_error, check_graphs=False)
    assert search(scoring=loss, refit=rule).fit(*blobs).best_estimator_.n_clusters == 3


def test_the_rule_sees_neighbours_only_where_they_make_the_graph():
    def choose(affinity):
        steps = [PoissonSBM(k, affinity=affinity, n_neighbors=k) for k in (2, 3)]
        table = results([{"step": step} for step in steps], [[-9, -9], [-5, -5]])
        return one_standard_error(table)

    assert choose("precomputed") == 1
    with pytest.raises(ValueError, match="n_neighbors"):
        choose("nearest_neighbors")


def advice_to_shuffle(model, X, cv, y=None, scoring=None):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        cross_val_score(model, X, y, cv=cv, scoring=scoring, error_score="raise")
    return [str(x.message) for x in caught if "shuffle=True" in str(x.message)]


@pytest.mark.parametrize("n_blocks", range(3, 9))
def test_unshuffled_folds_of_a_sorted_graph_warn(n_blocks):
    graph = make_degree_corrected_blockmodel(
        300, n_blocks, planted_fraction=0.7, random_state=n_blocks
    )
    order, model = np.argsort(graph.target), PoissonSBM(1, n_init=1, n_draws=0)
    assert not advice_to_shuffle(model, graph[np.ix_(order, order)], FOLDS)
    assert advice_to_shuffle(model, graph[np.ix_(order, order)], 5)
    order = np.random.default_rng(0).permutation(order)
    assert not advice_to_shuffle(model, graph[np.ix_(order, order)], 5)


def test_each_sign_of_unshuffled_folds_warns():
    X, y = make_blobs(600, 20, centers=3, shuffle=False, random_state=0)
    model = PoissonSBM(3, affinity="nearest_neighbors", n_init=1, n_draws=0)
    assert not advice_to_shuffle(model, X, FOLDS)
    assert "one stretch" in advice_to_shuffle(model, X, 5)[0]
    A = 1.0 * (y[:, None] == y)
    model.set_params(affinity="precomputed")
    assert "far less" in advice_to_shuffle(model, A, 3, y, make_label_scorer())[0]


@pytest.mark.filterwarnings("ignore:The adjacency matrix is asymmetric")
def test_shuffled_folds_of_an_asymmetric_matrix_do_not_warn():
    rng, y = np.random.default_rng(0), np.arange(300) // 100
    A = 1.0 * (rng.random((300, 300)) < np.where(y[:, None] == y, 0.1, 0.01))
    model = PoissonSBM(1, n_init=1, n_draws=0)
    assert not advice_to_shuffle(model, A, FOLDS)
    assert advice_to_shuffle(model, A, 3)


@pytest.fixture
def told_by_covariates():
    """A graph without structure, and a covariate that gives the clusters away."""
    rng = np.random.default_rng(0)
    y, upper = np.arange(60) % 2, np.triu(rng.random((60, 60)) < 0.2, 1)
    return 1.0 * (upper | upper.T), y, 10.0 * y + rng.normal(size=60)


@pytest.mark.parametrize("piped", [False, True])
def test_the_scorer_passes_covariates_on(told_by_covariates, piped):
    A, y, x = told_by_covariates
    model = CovariateSBM(2, covariate_scale=0.2, **QUICK)
    model = Pipeline([("model", model)]) if piped else model
    with config_context(enable_metadata_routing=True):
        scores = cross_val_score(
            model, A, y, scoring=make_label_scorer(), cv=FOLDS, params={"covariates": x}
        )
    assert scores.tolist() == [1, 1, 1]


def test_one_grid_swaps_models_with_and_without_covariates(told_by_covariates):
    A, y, x = told_by_covariates
    models = [CovariateSBM(2, covariate_scale=0.2, **QUICK), PoissonSBM(**QUICK)]
    search = GridSearchCV(
        Pipeline([("model", models[0])]),
        {"model": models[:1]},
        scoring={"ari": make_label_scorer()},
        cv=FOLDS,
        refit="ari",
    )
    with config_context(enable_metadata_routing=True):
        assert search.fit(A, y, covariates=x).best_score_ == 1
        assert make_label_scorer()(models[1].fit(A), A, y, covariates=x) < 0.2


@pytest.mark.parametrize("scoring", [None, make_label_scorer()])
def test_scoring_without_the_fitted_covariates_warns(told_by_covariates, scoring):
    A, y, x = told_by_covariates
    search = GridSearchCV(CovariateSBM(**QUICK), {}, scoring=scoring, cv=FOLDS)
    with pytest.warns(UserWarning, match="fitted with covariates.*covariate_columns"):
        search.fit(A, y, covariates=x)
