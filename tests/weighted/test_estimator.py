"""What users get from weights, signs, kernels and layers."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import trapezoid
from sklearn.datasets import make_blobs
from sklearn.metrics import adjusted_rand_score
from sklearn.model_selection import GridSearchCV, KFold

from sklearn_sbm import LogisticSBM, PoissonSBM, WeightedSBM
from sklearn_sbm.io import Network

pytestmark = pytest.mark.filterwarnings(
    "error::UserWarning",
    "error::RuntimeWarning",
    "ignore::sklearn.exceptions.ConvergenceWarning",
)
TRUTH = np.arange(120) % 3
SAME = TRUTH[:, None] == TRUTH


def quick(*args, **settings):
    short = {"n_init": 2, "n_chains": 1, "n_warmup": 10, "n_draws": 20, "thin": 1}
    return WeightedSBM(*args, **{**short, "random_state": 0, **settings})


def symmetric(values, density=1.0, seed=1):
    upper = np.triu(
        values * (np.random.default_rng(seed).random(values.shape) < density), 1
    )
    return upper + upper.T


def noise(kind="normal", *parameters):
    return getattr(np.random.default_rng(0), kind)(*parameters, size=SAME.shape)


GRAPHS = {
    "weights": symmetric(np.exp(2 * SAME + noise()), 0.3),
    "signs": symmetric(np.where(SAME ^ (noise("random") < 0.1), 1.0, -1.0), 0.3),
    "spread": symmetric(noise() * (1 + 3 * SAME)),
    "heavy tails": symmetric(4 * SAME + noise("standard_cauchy")),
}


@pytest.mark.parametrize("name", GRAPHS)
def test_blocks_that_show_only_in_the_weights_whatever_their_unit(name):
    model = quick().fit(GRAPHS[name])
    assert adjusted_rand_score(TRUTH, model.labels_) == 1
    scaled = quick().fit(sp.csr_array(GRAPHS[name] * 3.7e-9))
    assert_array_equal(
        scaled.posterior_samples_.labels, model.posterior_samples_.labels
    )
    assert_allclose(scaled.weight_mean_, model.weight_mean_, atol=1e-6)
    pairs = [[0, 3], [0, 1]]
    assert_allclose(
        scaled.predict_edge_weight(pairs) / 3.7e-9,
        model.predict_edge_weight(pairs),
        atol=1e-6,
    )


@pytest.mark.parametrize("density", [0.1, 1])
@pytest.mark.parametrize(
    "weights",
    [1 + noise("pareto", 1), noise("standard_cauchy"), noise("zipf", 2) * 1.0],
    ids=["pareto", "cauchy", "zipf"],
)
def test_random_heavy_tails_make_one_cluster(weights, density):
    assert quick(n_draws=100).fit(symmetric(weights, density)).n_clusters_ == 1


def test_heavy_nodes_stay_with_their_blocks():
    strength = np.random.default_rng(2).normal(size=120) * 2
    A = symmetric(np.exp(SAME + noise() + strength + strength[:, None]))
    assert adjusted_rand_score(TRUTH, quick().fit(A).labels_) == 1
    assert quick(degree_corrected=False).fit(A).n_clusters_ > 5


@pytest.mark.parametrize("weight_model", ["normal", "lognormal"])
def test_hidden_weights_are_predicted_and_sampled(weight_model):
    values = 2 * SAME + noise() / 2
    back = np.exp if weight_model == "lognormal" else np.asarray
    A = symmetric(back(values))
    A[[0, 3, 0, 1], [3, 0, 1, 0]] = np.nan
    model = quick(3, weight_model=weight_model).fit(A)
    assert_allclose(model.predict_edge_weight([[0, 3], [0, 1]]), back([2, 0]), 0.1, 0.1)
    again = model.sample(0).toarray()
    assert_array_equal(again, again.T)
    assert np.median(again[~SAME]) == pytest.approx(back(0), abs=0.1)
    assert np.median(again[SAME]) == pytest.approx(back(2), rel=0.1)


def test_the_score_of_a_weight_is_a_density():
    A = symmetric(2 * SAME + noise())[:12, :12]
    model = quick(weight_model="normal", degree_corrected=False).fit(A)
    rows, grid = np.full((4000, 12), np.nan), np.linspace(-150, 150, 4000)
    rows[:, 0] = grid
    spread = A[np.triu_indices(12, 1)].std()
    area = trapezoid(np.exp(model.score_samples(rows)), grid / spread)
    assert area == pytest.approx(1, abs=1e-3)


@pytest.fixture
def two_layers():
    """Four blocks. A weighted layer tells one halving, and a binary one the other."""
    truth = np.arange(120) % 4
    halves = [side[:, None] == side for side in (truth % 2, truth // 2)]
    trade = symmetric(np.exp(2 * halves[0] + noise()), 0.3)
    talk = symmetric(np.ones((120, 120)), np.where(halves[1], 0.5, 0.05), seed=2)
    layers = {"trade": sp.csr_array(trade), "talk": sp.csr_array(talk)}
    names = [f"node {at}" for at in range(120)]
    return Network(trade + talk, names, layers=layers), truth


def test_blocks_that_need_two_layers(two_layers):
    network, truth = two_layers
    model = quick().fit(network)
    assert adjusted_rand_score(truth, model.labels_) == 1
    assert model.layer_names_ == ["trade", "talk"]
    assert model.weight_model_ == ["lognormal", None]
    assert model.connectivity_.shape == (2, 4, 4)
    assert model.predict_edge_weight([("node 0", "node 4")])[0, 1] == 1
    assert [quick().fit(x).n_clusters_ for x in network.layers.values()] == [2, 2]
    stacked = np.dstack([layer.toarray() for layer in network.layers.values()])
    assert_array_equal(quick().fit(stacked).labels_, model.labels_)
    assert_array_equal(model.predict(stacked), model.labels_)
    backwards = network[np.ix_(np.arange(120), np.arange(120)[::-1])]
    assert_array_equal(model.predict(backwards), model.labels_)
    assert len(model.suggest_links(network, 3)) == 3
    with pytest.raises(ValueError, match=r"the layers .*trade.*one matrix"):
        model.predict(network.adjacency)


@pytest.mark.parametrize("degree_corrected", [False, True])
def test_nodes_absent_from_a_layer_make_no_cluster(degree_corrected):
    partial = symmetric(np.ones((120, 120)), 0.3, seed=2)
    partial[:40] = partial[:, :40] = 0
    X = np.dstack([GRAPHS["weights"], partial])
    model = quick(degree_corrected=degree_corrected).fit(X)
    assert adjusted_rand_score(TRUTH, model.labels_) == 1
    assert_array_equal(model.predict(X), model.labels_)


def test_a_search_slices_layers_and_covariates(two_layers):
    network, truth = two_layers
    network.node_attributes = {"kind": np.array(list("abcd"))[truth]}
    search = GridSearchCV(
        quick(covariate_columns="kind", n_draws=4),
        {"n_clusters": [2, 4]},
        cv=KFold(2, shuffle=True, random_state=0),
        error_score="raise",
    )
    best = search.fit(network).best_estimator_
    assert best.n_clusters == 4
    assert best.covariate_profiles_["kind=a"].max() > 0.8


def test_a_kernel_of_features():
    X, y = make_blobs(150, 5, random_state=0)
    model = quick(3, affinity="rbf").fit(X[:100])
    assert adjusted_rand_score(y, model.predict(X)) == 1
    assert_array_equal(
        quick(3, affinity="rbf").fit(X[:100] * 1024).labels_, model.labels_
    )


@pytest.mark.parametrize(
    ("X", "settings", "message"),
    [
        (GRAPHS["signs"], {"weight_model": "lognormal"}, "weight_model='normal'"),
        (np.ones((4, 5, 2)), {}, "square"),
        (np.ones((4, 4, 0)), {}, "n_layers"),
    ],
)
def test_bad_input(X, settings, message):
    with pytest.raises(ValueError, match=message):
        quick(**settings).fit(X)


@pytest.mark.parametrize(
    ("kind", "X", "message"),
    [
        (PoissonSBM, GRAPHS["weights"], "not whole.*WeightedSBM"),
        (PoissonSBM, np.ceil(10 * GRAPHS["weights"]), "vary far more.*WeightedSBM"),
        (LogisticSBM, np.abs(GRAPHS["spread"]), "all pairs are linked.*WeightedSBM"),
    ],
)
def test_other_models_warn_of_such_weights(kind, X, message):
    with pytest.warns(UserWarning, match=message):
        kind(3, n_init=1, n_draws=0, random_state=0).fit(X)


@pytest.mark.parametrize("rate", [0.5, 5000])
def test_true_counts_give_no_such_warning(rate):
    size = np.linspace(0.5, 2, 120)
    counts = np.random.default_rng(0).poisson(
        rate * (1 + 3 * SAME) * np.outer(size, size)
    )
    model = PoissonSBM(3, n_draws=0, random_state=0).fit(
        np.triu(counts) + np.triu(counts, 1).T
    )
    assert adjusted_rand_score(TRUTH, model.labels_) == 1


def test_other_models_name_this_one_in_their_errors():
    with pytest.raises(ValueError, match="WeightedSBM takes affinity='rbf'"):
        PoissonSBM(affinity="rbf").fit(np.eye(4))
    with pytest.raises(ValueError, match="Use WeightedSBM"):
        PoissonSBM().fit(GRAPHS["signs"])
