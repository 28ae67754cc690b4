import numpy as np
import pytest
import scipy.sparse as sp
from sklearn.metrics import normalized_mutual_info_score as nmi
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.utils.estimator_checks import parametrize_with_checks

from sklearn_sbm import LogisticSBM
from sklearn_sbm.datasets import (
    load_karate_club,
    make_blockmodel,
    make_degree_corrected_blockmodel,
    make_spike_graph,
)
from sklearn_sbm.metrics import error_rate

from ..networks import load

QUICK = {"n_init": 3, "n_chains": 1, "n_warmup": 50, "n_draws": 100, "random_state": 0}
short_chains = pytest.mark.filterwarnings(
    "ignore::sklearn.exceptions.ConvergenceWarning"
)


@pytest.mark.filterwarnings("error")
def test_political_blogs():
    blogs = load("polblogs")
    model = LogisticSBM(tau=10, random_state=0).fit(blogs.adjacency)
    assert model.sampler_ == "linear"
    assert nmi(blogs.target, model.labels_) > 0.70
    gamma = model.posterior_samples_.gamma[..., 0, 1]
    low, median, high = np.quantile(gamma, [0.025, 0.5, 0.975])
    assert median == pytest.approx(-3.08, abs=0.01)
    # Some 1,300 edges join the two sides, and 4 / sqrt(1300) is 0.11.
    assert 0.11 < high - low < 0.17


def test_political_books():
    books = load("polbooks")
    labels = LogisticSBM(3, random_state=0).fit_predict(books.adjacency)
    assert nmi(books.target, labels) >= 0.53


@pytest.mark.parametrize(
    ("network", "n_clusters", "allowed"),
    [
        (load_karate_club, 2, 1),
        (lambda: load("sampson"), 3, 1),
        (make_spike_graph, 2, 0),
    ],
)
def test_small_networks(network, n_clusters, allowed):
    network = network()
    labels = LogisticSBM(n_clusters, random_state=0).fit_predict(network.adjacency)
    assert round(error_rate(network.target, labels) * len(labels)) <= allowed


def test_auto_takes_the_papers_sampler_on_a_small_graph():
    assert LogisticSBM(n_draws=0).fit(np.eye(20)).sampler_ == "polya-gamma"
    assert LogisticSBM(n_draws=0).fit(np.eye(21)).sampler_ == "linear"


@short_chains
def test_only_the_unconstrained_model_finds_bipartite_structure():
    graph = make_blockmodel([60, 60], [[0.02, 0.3], [0.3, 0.02]], random_state=0)
    free = LogisticSBM(assortative=False, **QUICK).fit(graph.adjacency)
    assert error_rate(graph.target, free.labels_) == 0
    assert free.gamma_[0, 1] == pytest.approx(3.0, abs=0.4)
    constrained = LogisticSBM(**QUICK).fit(graph.adjacency)
    assert constrained.posterior_samples_.gamma.max() <= 0
    assert nmi(graph.target, constrained.labels_) < 0.2


@short_chains
def test_search_recovers_many_blocks():
    graph = make_degree_corrected_blockmodel(
        1000, 20, planted_fraction=0.7, random_state=0
    )
    labels = LogisticSBM(20, n_draws=0, random_state=0).fit_predict(graph.adjacency)
    # Joining two of the blocks would misplace 5%, and splitting one 2.5%.
    assert error_rate(graph.target, labels) < 0.02


@short_chains
@pytest.mark.parametrize("point_estimate", ["centroid", "binder", "map"])
def test_spare_communities_keep_two_nodes(point_estimate):
    cliques = np.kron(np.eye(2), 1 - np.eye(15))
    model = LogisticSBM(5, point_estimate=point_estimate, **QUICK).fit(cliques)
    for labels in [model.labels_, *model.posterior_samples_.labels[0]]:
        assert np.bincount(labels, minlength=5).min() >= 2


def test_shuffling_the_nodes_leaves_the_membership():
    adjacency = load_karate_club().adjacency
    first = LogisticSBM(n_draws=2000, random_state=0).fit(adjacency).membership_
    # The least certain node comes first, which blurs the paper's plain remap.
    order = np.argsort(first.max(axis=1))
    second = LogisticSBM(n_draws=2000, random_state=1).fit(adjacency[order][:, order])
    columns = np.argsort(
        second.membership_[-1] if first[order[-1], 1] > 0.5 else -second.membership_[-1]
    )
    assert first.max(axis=1).min() < 0.8
    np.testing.assert_allclose(second.membership_[:, columns], first[order], atol=0.04)


@short_chains
def test_grid_search_finds_the_planted_blocks_and_responds_to_tau():
    graph = make_degree_corrected_blockmodel(
        400, 4, planted_fraction=0.7, random_state=0
    )
    grid = {"n_clusters": [2, 3, 4], "tau": [0.1, 2, 100]}
    folds = KFold(3, shuffle=True, random_state=0)
    search = GridSearchCV(LogisticSBM(**QUICK), grid, cv=folds).fit(graph.adjacency)
    assert search.best_params_ == {"n_clusters": 4, "tau": 2}


@short_chains
@pytest.mark.parametrize("sampler", ["linear", "polya-gamma"])
@pytest.mark.parametrize("tau", [0.01, 1000])
@pytest.mark.parametrize("graph", ["empty", "complete", "star", "parts"])
def test_extreme_graphs_and_priors(graph, tau, sampler):
    adjacency = np.zeros((24, 24))
    if graph == "complete":
        adjacency[:] = 1
    elif graph == "star":
        adjacency[0] = adjacency[:, 0] = 1
    elif graph == "parts":
        adjacency[:8, :8] = adjacency[8:16, 8:16] = 1
    model = LogisticSBM(tau=tau, sampler=sampler, **QUICK).fit(adjacency)
    assert all(np.isfinite(draws).all() for draws in model.posterior_samples_.values())
    assert np.all(model.score_samples(adjacency) < 0)


def test_a_huge_polya_gamma_job_is_refused():
    with pytest.raises(ValueError, match=r"GB of memory.*sampler='linear'"):
        LogisticSBM(sampler="polya-gamma").fit(sp.csr_array((1_000_000, 1_000_000)))


@pytest.mark.filterwarnings("ignore")
@parametrize_with_checks(
    [
        LogisticSBM(affinity=affinity, n_init=1, n_chains=1, n_warmup=5, n_draws=4)
        for affinity in ("precomputed", "nearest_neighbors")
    ],
    expected_failed_checks=lambda model: (
        {"check_clustering": "It feeds a matrix that is not square."}
        if model.affinity == "precomputed"
        else {}
    ),
)
def test_scikit_learn_checks_as_they_are(estimator, check):
    check(estimator)


@short_chains
def test_the_log_posterior_does_not_follow_the_learned_width():
    """On a ring the width is all but free. The etas' density has a slope of -n."""
    n_nodes = 200
    ring = np.roll(np.eye(n_nodes), 1, axis=1)
    model = LogisticSBM(1, **QUICK | {"n_draws": 500}).fit(ring + ring.T)
    draws = model.posterior_samples_
    slope = np.polyfit(np.log(draws.eta_scale[0]), draws.log_posterior[0], 1)[0]
    assert abs(slope) < n_nodes / 4
