"""Certainty that does not depend on the seed: modes, verdicts and continued fits."""

import pickle
import re
import warnings

import networkx as nx
import numpy as np
import pytest
import sklearn
from sklearn.datasets import make_circles
from sklearn.exceptions import ConvergenceWarning

from sklearn_sbm import CovariateSBM, LogisticSBM, MixedMembershipSBM, PoissonSBM
from sklearn_sbm._network.graph import check_graph
from sklearn_sbm._posterior.modes import find_modes
from sklearn_sbm._sampling.loop import Sampler
from sklearn_sbm._search.labels import canonical
from sklearn_sbm._search.tight import component_start, hub_start, tight_start
from sklearn_sbm.datasets import load_karate_club, make_degree_corrected_blockmodel
from tests.certainty import compare_seeds, share_by_rows, tilted_share, two_by_two
from tests.networks import load

EXACT = {
    "logistic": LogisticSBM,
    "poisson": PoissonSBM,
    "covariate": lambda *args, **kw: CovariateSBM(*args, degree_corrected=True, **kw),
}
ALL = {**EXACT, "mixed": MixedMembershipSBM}
KARATE = load_karate_club().adjacency
RNG = np.random.default_rng
short_chains = pytest.mark.filterwarnings(
    "ignore::sklearn.exceptions.ConvergenceWarning"
)


@short_chains
@pytest.mark.parametrize("name", EXACT)
def test_two_unrelated_partitions_get_their_true_odds(name):
    tied, rows, columns = two_by_two(20)
    tilted = two_by_two(20, tilted=True)[0]
    model = EXACT[name](2, n_draws=200, random_state=0).fit(tied)
    assert share_by_rows(model, rows, columns) == pytest.approx(0.5, abs=0.1)
    both = {tuple(rows), tuple(columns)}
    assert {tuple(canonical(labels)) for labels in model.modes_.labels} == both
    np.testing.assert_allclose(model.modes_.weights, 0.5, atol=0.1)
    if name != "poisson":
        np.testing.assert_array_equal(model.labels_, model.modes_.labels[0])

    expected = tilted_share(model, tied, tilted, rows, columns)
    assert expected > 0.68
    model.fit(tilted)
    assert share_by_rows(model, rows, columns) == pytest.approx(expected, abs=0.1)


@pytest.mark.long
def test_runs_that_centre_on_the_heavier_mode_keep_their_way_to_the_other():
    tilted, rows, columns = two_by_two(30, tilted=True)
    for seed in (0, 4):
        model = EXACT["covariate"](2, random_state=seed).fit(tilted)
        assert not model.diagnostics_.pooled
        assert share_by_rows(model, rows, columns) == pytest.approx(0.726, abs=0.04)


@pytest.mark.parametrize(
    ("name", "network", "n_clusters"),
    [
        ("poisson", "ns", 8),
        pytest.param("covariate", "usair", 5, marks=pytest.mark.slow),
        pytest.param("logistic", "celegans", 5, marks=pytest.mark.slow),
    ],
)
@short_chains
def test_another_seed_keeps_the_sure_nodes(name, network, n_clusters):
    graph = load(network)
    fits = [EXACT[name](n_clusters, random_state=seed).fit(graph) for seed in (0, 1)]
    overturned, distance = compare_seeds(*(fit.membership_ for fit in fits))
    assert overturned <= 0.01
    assert distance <= 0.1
    assert np.mean(fits[0].membership_.max(axis=1) > 0.95) > 0.5


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", EXACT)
def test_a_clear_graph_ends_early(name):
    graph = make_degree_corrected_blockmodel(
        200, 4, planted_fraction=0.8, exponent=None, random_state=0
    )
    model = EXACT[name](4, random_state=0).fit(graph.adjacency)
    assert model.diagnostics_.converged
    assert (model.diagnostics_.thin, len(model.modes_.weights)) == (1, 1)
    assert model.diagnostics_.n_warmup < 300
    assert model.diagnostics_.membership_error < 0.01
    assert not model.diagnostics_.pooled
    assert model.posterior_samples_.labels.shape == (model.n_chains, 500, 200)


@pytest.mark.filterwarnings("error")
def test_a_pooled_fit_matches_the_known_answer(monkeypatch):
    """The posterior cuts a ring of cliques into two halves, at any place alike."""
    # Without swaps no run can move its cut.
    monkeypatch.setattr(Sampler, "_collect_groups", lambda *_: None)
    n_cliques, size = 12, 12
    model = PoissonSBM(2, membership_tol=0.2, n_chains=128, n_draws=100, random_state=0)
    model.fit(nx.ring_of_cliques(n_cliques, size))
    assert model.diagnostics_.pooled
    draws = model.posterior_samples_.labels.reshape(-1, n_cliques * size)[:, 2::size]
    for step in (1, 3):
        together = np.mean(draws == np.roll(draws, step, axis=1), axis=0)
        np.testing.assert_allclose(together, 1 - 2 * step / n_cliques, atol=0.15)


@pytest.mark.filterwarnings("error")
def test_the_blogs_in_three_give_their_heaviest_mode_its_mass():
    model = PoissonSBM(3, random_state=0).fit(load("polblogs").adjacency)
    assert model.modes_.weights[0] > 0.9


@short_chains
@pytest.mark.parametrize("settings", [{}, {"point_estimate": "map"}, {"n_draws": 0}])
def test_two_circles_are_found_as_their_components(settings):
    X, y = make_circles(600, factor=0.5, noise=0.04, random_state=0)
    model = PoissonSBM(2, affinity="nearest_neighbors", random_state=0, **settings)
    np.testing.assert_array_equal(model.fit(X).labels_, canonical(y))


@short_chains
def test_a_large_hard_graph_gives_one_result_for_any_n_jobs():
    # Beyond the size that ladders are used for, and with no communities.
    graph = nx.random_geometric_graph(900, 0.065, seed=0)
    fits = [
        PoissonSBM(5, n_init=2, n_draws=200, n_jobs=n_jobs, random_state=0).fit(graph)
        for n_jobs in (1, 2)
    ]
    assert len(fits[0]._chains["states"]) > fits[0].n_chains
    np.testing.assert_array_equal(*(fit.posterior_samples_.labels for fit in fits))


def test_one_cloud_of_draws_is_one_mode_and_two_are_two():
    def cloud(centre, n_draws, rng):
        noise = rng.integers(3, size=(n_draws, len(centre)))
        return np.where(rng.random(noise.shape) < 0.15, noise, centre).astype(np.int32)

    rng, first = RNG(0), np.repeat([0, 1, 2], 20)
    second = np.r_[first[:10], np.full(20, 2), first[30:]]
    draws = cloud(first, 400, rng)
    assert find_modes([draws], [np.zeros(400)], 3, 1).weights.tolist() == [1]
    draws[:100] = cloud(second, 100, rng)
    modes = find_modes([draws], [np.zeros(400)], 3, 1)
    np.testing.assert_array_equal(modes.labels, [first, second])
    np.testing.assert_allclose(modes.weights, [0.75, 0.25])


@pytest.mark.parametrize(
    "graph", [nx.ring_of_cliques(4, 30), nx.empty_graph(120), nx.star_graph(119)]
)
@pytest.mark.parametrize("start", [tight_start, hub_start, component_start])
@pytest.mark.parametrize("n_clusters", [1, 2, 4])
def test_a_quick_start_fills_every_cluster(graph, start, n_clusters):
    labels = start(check_graph(nx.to_numpy_array(graph)), n_clusters, 2, RNG(0))
    assert len(np.bincount(labels)) == n_clusters
    assert np.bincount(labels).min() >= 2


def test_a_hub_start_gathers_the_best_connected():
    graph = check_graph(KARATE)
    labels = hub_start(graph, 3, 2, RNG(0))
    assert graph.degree[labels == 2].min() > graph.degree[labels != 2].max()


def test_logistic_chains_move_when_every_cluster_is_a_pair():
    pairs = np.kron(np.eye(4), 1 - np.eye(2))[np.ix_(*[[0, 2, 4, 6, 1, 3, 5, 7]] * 2)]
    model = LogisticSBM(4, sampler="linear", n_draws=100, random_state=0)
    with warnings.catch_warnings(action="ignore"):
        model.fit(pairs, init_labels=[0, 0, 1, 1, 2, 2, 3, 3])
    assert model.labels_.tolist() == [0, 1, 2, 3, 0, 1, 2, 3]


@pytest.mark.filterwarnings("error")
def test_poisson_labels_follow_its_memberships():
    model = PoissonSBM(2, random_state=0).fit(nx.florentine_families_graph())
    assert np.mean(model.labels_ == model.membership_.argmax(axis=1)) > 0.9


@pytest.mark.parametrize(
    "settings", [{"n_warmup": 0, "n_draws": 100, "thin": 1}, {"n_draws": 4}]
)
def test_the_advice_of_the_warning_reaches_the_tolerance(settings):
    graph = load("ns").adjacency
    model = PoissonSBM(8, random_state=0, **settings)
    with pytest.warns(
        ConvergenceWarning, match=r"safe to report.*times as long"
    ) as caught:
        model.fit(graph)
    assert len(caught) == 1
    assert model.diagnostics_.converged is False
    call = re.search(r"set_params\(.*\)\.fit\(X\)", str(caught[0].message))[0]
    with warnings.catch_warnings(action="error"):
        eval(f"model.{call}", {"model": model, "X": graph})
    assert model.diagnostics_.membership_error <= 0.1


def test_the_advice_repeats_the_keywords_and_a_warm_start_needs_the_same_data():
    graph = load("ns").adjacency
    covariates = RNG(0).normal(size=(graph.shape[0], 2))
    model = CovariateSBM(8, n_init=1, n_warmup=0, n_draws=20, thin=1, random_state=0)
    with pytest.warns(ConvergenceWarning, match=r"fit\(X, covariates=covariates\)"):
        model.fit(graph, covariates=covariates)
    model.set_params(warm_start=True)
    for other in (None, covariates[:, :1], covariates[::-1]):
        with pytest.raises(ValueError, match=r"covariates.* changed"):
            model.fit(graph, covariates=other)


@pytest.mark.filterwarnings("error")
def test_an_unsettled_parameter_is_marked_and_does_not_warn():
    model = LogisticSBM(tau=1000, n_warmup=0, n_draws=20, thin=1, random_state=0)
    model.fit(np.kron(np.eye(2), 1 - np.eye(15)))
    assert "gamma" in model.diagnostics_.unsettled
    assert "gamma" in model.summary().verdict


def test_the_verdict_does_not_depend_on_working_memory():
    model = LogisticSBM(6, n_warmup=0, n_draws=30, thin=1, random_state=0)
    graph, verdicts = load("lesmis").adjacency, []
    for megabytes in (1024, 0.005):
        with sklearn.config_context(working_memory=megabytes):
            with pytest.warns(ConvergenceWarning) as caught:
                model.fit(graph)
            verdicts.append((str(caught[0].message), model.diagnostics_.unsettled))
    assert model.posterior_samples_.labels.shape[1] < 4
    assert verdicts[0] == verdicts[1]


@short_chains
@pytest.mark.parametrize("name", ALL)
def test_a_warm_start_goes_on_from_the_last_draws(name, monkeypatch):
    model = ALL[name](2, n_warmup=20, n_draws=20, thin=1, random_state=0).fit(KARATE)
    before = model.posterior_samples_.log_posterior
    twin = pickle.loads(pickle.dumps(model))
    monkeypatch.setattr("sklearn_sbm._sampling.model.guided_mode", None)
    for each in (model, twin):
        each.set_params(warm_start=True, n_draws=30).fit(KARATE)
    after = model.posterior_samples_.log_posterior
    assert after.shape == (model.n_chains, 30)
    assert not np.array_equal(after[:, :20], before)
    np.testing.assert_array_equal(after, twin.posterior_samples_.log_posterior)


@short_chains
def test_a_warm_start_refuses_another_graph_or_model():
    model = PoissonSBM(2, n_draws=10, warm_start=True, random_state=0).fit(KARATE)
    with pytest.raises(ValueError, match=r"the graph has changed.*warm_start=False"):
        model.fit(KARATE * 2)
    with pytest.raises(ValueError, match="n_clusters has changed"):
        model.set_params(n_clusters=3).fit(KARATE)
    assert model.membership_.shape == (34, 2)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_rounds_stop_growing_once_the_error_does_not_fall():
    """The draws of a complete graph are as good as independent, however close."""
    model = PoissonSBM(3, random_state=0).fit(1 - np.eye(8))
    assert model.diagnostics_.n_warmup < 5000
