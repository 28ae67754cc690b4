"""What every estimator promises, tested as a user meets it."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.datasets import make_blobs
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.neighbors import KNeighborsTransformer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sklearn_sbm import (
    BipartiteSBM,
    CovariateSBM,
    DynamicSBM,
    LogisticSBM,
    MixedMembershipSBM,
    NestedSBM,
    PoissonSBM,
    WeightedSBM,
)
from sklearn_sbm.estimator_checks import parametrize_with_graph_checks
from sklearn_sbm.estimator_checks._tools import planted_graph, require_valid_fit
from sklearn_sbm.metrics import error_rate, posterior_predictive_loss

# Chains this short do not converge, and need not.
pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
QUICK = {"n_init": 2, "n_chains": 2, "n_warmup": 5, "n_draws": 4, "random_state": 0}
MODELS = [
    LogisticSBM(3, **QUICK),
    PoissonSBM(3, **QUICK),
    CovariateSBM(**QUICK),
    WeightedSBM(**QUICK),
    MixedMembershipSBM(3, passes_per_sweep=2, **QUICK),
]
VARIANTS = [
    LogisticSBM(sampler="linear", **QUICK),
    LogisticSBM(sampler="polya-gamma", assortative=False, **QUICK),
    LogisticSBM(degree_corrected=False, **QUICK),
    PoissonSBM(None, **QUICK),
    PoissonSBM(search="multilevel", degree_corrected=False, **QUICK),
    PoissonSBM(search="kernighan-lin", directed=True, **QUICK),
    PoissonSBM(None, directed=True, **QUICK),
    CovariateSBM(2, directed=True, **QUICK),
    CovariateSBM(degree_corrected=True, **QUICK),
    WeightedSBM(3, weight_model="normal", directed=True, **QUICK),
    MixedMembershipSBM(degree_corrected=False, **QUICK),
    # Under so wide a prior, the mean of four draws mislabels nodes on one seed in ten.
    MixedMembershipSBM(tau=10.0, **QUICK | {"n_warmup": 10, "n_draws": 10}),
]
# These refuse a single graph, which the suite gives them at two times.
DYNAMIC = [
    DynamicSBM(**QUICK),
    DynamicSBM(3, directed=True, **QUICK),
    DynamicSBM(degree_corrected=False, **QUICK),
]
ON_FEATURES = [clone(x).set_params(affinity="nearest_neighbors") for x in MODELS]


def describe(model):
    defaults = type(model)(**QUICK).get_params()
    changed = [f"{k}={v}" for k, v in model.get_params().items() if v != defaults[k]]
    return "-".join([type(model).__name__, *changed])


each_model = pytest.mark.parametrize("model", MODELS, ids=describe)


def with_default_counts(model):
    """Leave the suite to choose how many restarts and chains each check needs."""
    defaults = type(model)()
    return clone(model).set_params(n_init=defaults.n_init, n_chains=defaults.n_chains)


@parametrize_with_graph_checks(map(with_default_counts, MODELS[:2]))
def test_models(estimator, check):
    check(estimator)


@parametrize_with_graph_checks([DynamicSBM(n_init=1, n_draws=4)], sklearn_checks=False)
@pytest.mark.long
def test_snapshots(estimator, check):
    check(estimator)


@pytest.mark.slow
@parametrize_with_graph_checks(VARIANTS + ON_FEATURES + DYNAMIC)
def test_variants(estimator, check):
    check(estimator)


@pytest.mark.slow
@parametrize_with_graph_checks(
    [type(model)() for model in MODELS] + [BipartiteSBM(), DynamicSBM(), NestedSBM()]
)
def test_defaults(estimator, check):
    """The suite would shorten these runs, and so bypass most of the run loop."""
    replace(check, run={})(estimator)


@st.composite
def small_graphs(draw):
    n_nodes = draw(st.integers(1, 10))
    entries = draw(
        st.sampled_from([[0, 1], [0, 0, 0, 1], [0, 1, np.nan], [0, 0.5, 3, 1e4]])
    )
    A = draw(arrays(float, (n_nodes, n_nodes), elements=st.sampled_from(entries)))
    return np.triu(A) + np.triu(A, 1).T if draw(st.booleans()) else A


@pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")
@pytest.mark.parametrize(
    "model",
    MODELS + [pytest.param(model, marks=pytest.mark.slow) for model in VARIANTS],
    ids=describe,
)
@settings(derandomize=True, max_examples=20, deadline=None, database=None)
@given(
    A=small_graphs(),
    n_clusters=st.integers(1, 4),
    n_draws=st.sampled_from([3, 1, 0]),
    point_estimate=st.sampled_from(["centroid", "binder", "map"]),
)
def test_any_small_graph(model, A, n_clusters, n_draws, point_estimate):
    model = clone(model).set_params(
        n_clusters=model.n_clusters and n_clusters,
        n_draws=n_draws,
        point_estimate=point_estimate,
    )
    try:
        model.fit(A)
    except ValueError as error:
        too_few = "Too few nodes" in str(error) and len(A) < 2 * n_clusters
        pivot_table = "fillna" in str(error) and np.isnan(A).any()
        assert too_few or pivot_table, error
        return
    require_valid_fit(model, len(A))
    assert np.isfinite(model.posterior_samples_.log_posterior).all()
    assert np.isfinite(model.score_samples(A)).all()
    assert_allclose(model.predict_proba(A).sum(axis=1), 1)
    proba = model.predict_edge_proba(np.argwhere(np.ones_like(A)))
    assert np.all((proba >= 0) & (proba <= 1))
    assert model.sample(0).shape == A.shape


@each_model
def test_pipeline_from_features(model):
    X, y = make_blobs(75, centers=[[0, 0], [9, 0], [0, 9]], random_state=0)
    X *= [1000, 1]
    graph = KNeighborsTransformer(mode="connectivity", n_neighbors=18)
    # A blob has structure of its own, which a model that learns K would report.
    model = clone(model).set_params(n_clusters=3)
    pipeline = clone(make_pipeline(StandardScaler(), graph, model))
    labels = pipeline.fit_predict(X)
    assert error_rate(y, labels) < 0.05
    restored = pickle.loads(pickle.dumps(pipeline))
    assert np.mean(restored.predict(X) == labels) > 0.95
    assert restored.score(X) == pipeline.score(X)
    assert np.all(cross_val_score(pipeline, X, cv=2, error_score="raise") < 0)


# Together, these start one pool of processes.
@pytest.mark.xdist_group("processes")
@each_model
@pytest.mark.long
def test_a_parallel_search_around_a_parallel_model(model):
    A = sp.csr_array(planted_graph(60)[0])
    serial, parallel = (
        GridSearchCV(
            clone(model).set_params(n_jobs=n_jobs),
            {"n_clusters": [2, 3]},
            cv=KFold(2),
            n_jobs=n_jobs,
            error_score="raise",
        ).fit(A)
        for n_jobs in (1, 2)
    )
    assert parallel.best_params_ == {"n_clusters": 3}
    assert_array_equal(*(x.cv_results_["mean_test_score"] for x in (serial, parallel)))
    assert_array_equal(*(x.best_estimator_.membership_ for x in (serial, parallel)))


@each_model
def test_named_graphs_come_back_as_a_table(model):
    pd, nx = pytest.importorskip("pandas"), pytest.importorskip("networkx")
    A = planted_graph(30)[0]
    names = [f"node {number}" for number in range(30, 0, -1)]
    frame = pd.DataFrame(A, names, names)
    named = pytest.importorskip("igraph").Graph.Adjacency(A.tolist(), "undirected")
    named.vs["name"] = names
    plain = clone(model).fit(A)
    assert plain.nodes_ is None
    for graph in (frame.iloc[:, ::-1], nx.from_pandas_adjacency(frame), named):
        fitted = clone(model).fit(graph)
        assert fitted.to_frame().to_dict("list") == {
            "node": names,
            "label": plain.labels_.tolist(),
            "probability": plain._label_proba().tolist(),
        }
    assert_array_equal(
        fitted.score_samples(frame.iloc[:, ::-1]), plain.score_samples(A)
    )
    with pytest.raises(ValueError, match=r"Missing: 'node 7'.*'other'"):
        clone(model).fit(frame.rename(columns={"node 7": "other"}))


def test_covariates_are_matched_by_name():
    pd = pytest.importorskip("pandas")
    A, truth = planted_graph(30)
    names = [f"node {number}" for number in range(30)]
    graph, table = (
        pd.DataFrame(A, names, names),
        pd.DataFrame({"x": 1.0 * truth}, names),
    )
    model = CovariateSBM(**QUICK)
    assert_array_equal(
        clone(model)
        .fit(graph, covariates=table[::-1])
        .posterior_samples_.log_posterior,
        model.fit(A, covariates=table.to_numpy()).posterior_samples_.log_posterior,
    )
    with pytest.raises(ValueError, match="Missing: 'node 0'"):
        model.fit(graph, covariates=table[1:])


@each_model
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_arviz_summarises_the_draws(model):
    arviz = pytest.importorskip("arviz")
    model = clone(model).set_params(n_draws=20).fit(planted_graph(15, inside=0.9)[0])
    data = model.to_arviz()
    assert np.isfinite(arviz.summary(data)["mean"]).any()
    lp = data.sample_stats["lp"].to_numpy()
    assert_allclose(model.diagnostics_.ess.log_posterior, arviz.ess(lp))
    assert_allclose(model.diagnostics_.rhat.log_posterior, arviz.rhat(lp))


@each_model
def test_the_planted_blocks_lower_the_predictive_loss(model):
    A = planted_graph(45)[0]
    one, three = (
        posterior_predictive_loss(A, clone(model).set_params(n_clusters=k).fit(A))
        for k in (1, 3)
    )
    assert three < 0.85 * one
