"""Each move of groups, alone and with the others, against the exact posterior."""

from functools import cache

import numpy as np
import pytest
from scipy.special import softmax

from sklearn_sbm import CovariateSBM, LogisticSBM, PoissonSBM
from sklearn_sbm._network.graph import check_graph
from sklearn_sbm._posterior.diagnostics import ess
from sklearn_sbm._sampling.chain import Ladder
from sklearn_sbm._sampling.groups import make_groups
from sklearn_sbm._search.labels import canonical
from sklearn_sbm._search.tight import undirected_links
from tests.covariate import reference as covariate
from tests.logistic import reference as logistic
from tests.poisson import reference as poisson

RNG = np.random.default_rng


def poisson_case(corrected, directed, unobserved):
    A = poisson.random_counts(6, directed, seed=1, mean=1, real=not unobserved)
    if unobserved:
        A[[0, 1], [1, 0]] = np.nan
    model = PoissonSBM(3, degree_corrected=corrected, directed=directed)
    support = poisson.partitions(6, 3)
    return model, A, {}, support, poisson.posterior(A, support, corrected, directed)


def covariate_case(kinds, unobserved, **settings):
    model = CovariateSBM(beta=0.8, tau=1.4, category_prior=0.6, **settings)
    A, *columns = covariate.random_case(6, 0, kinds, model.directed, unobserved)
    keywords = {"covariates": np.hstack(columns)} if kinds else {}
    return model, A, keywords, *covariate.enumerate_posterior(A, *columns, model)


def logistic_case(n_nodes, unobserved, sampler="linear", **changes):
    """Sum over the partitions, and average the likelihood of each over the prior."""
    settings = logistic.settings(**{"tau": 1.3, **changes})
    A = np.zeros((7, 7))
    A[[0, 0, 0, 0, 1, 4, 3, 4], [1, 2, 3, 4, 2, 5, 6, 6]] = 1
    if unobserved:
        A[[1, 2], [5, 3]] = np.nan
    A = (A + A.T)[:n_nodes, :n_nodes]
    support = poisson.partitions(n_nodes, settings["n_clusters"])
    support = np.array([z for z in support if np.bincount(z).min() >= 2])
    learns = settings["tau"] == "auto"
    prior = logistic.draw_prior(400_000 if learns else 100_000, 40, settings, RNG(0))
    prior = {
        name: values[: 150_000 if learns else 40_000] for name, values in prior.items()
    }
    levels = prior.get("eta_level", np.zeros(prior["weights"].shape))
    gaps = (prior["eta"] - np.take_along_axis(levels, prior["labels"], 1))[:, :n_nodes]
    first, second = np.nonzero(np.triu(~np.isnan(A), 1))
    signs, log_proba = 2 * A[first, second] - 1, []
    for labels in support:
        both = (gaps + levels[:, labels])[:, [first, second]].sum(axis=1)
        logits = both + prior["gamma"][:, labels[first], labels[second]]
        likelihood = (1 / (1 + np.exp(-signs * logits))).prod(axis=1).mean()
        sizes = np.bincount(labels) + settings["concentration"]
        log_proba.append(np.log(likelihood) + poisson.gammaln(sizes).sum())
    return LogisticSBM(**settings, sampler=sampler), A, {}, support, softmax(log_proba)


CASES = {
    "poisson": lambda: poisson_case(True, False, False),
    "poisson plain directed": lambda: poisson_case(False, True, False),
    "poisson unobserved": lambda: poisson_case(True, False, True),
    "covariate": lambda: covariate_case("NC", True, n_clusters=3),
    "covariate corrected directed": lambda: covariate_case(
        "n", True, n_clusters=3, degree_corrected=True, directed=True
    ),
    "covariate learned": lambda: covariate_case("c", False, degree_corrected=True),
    "logistic": lambda: logistic_case(7, False),
    "logistic unobserved": lambda: logistic_case(7, True, n_clusters=3),
    "logistic wide": lambda: logistic_case(6, False, tau=4.0),
    "logistic unconstrained": lambda: logistic_case(6, False, assortative=False),
    "logistic plain": lambda: logistic_case(6, True, degree_corrected=False),
    "logistic learned prior": lambda: logistic_case(6, False, tau="auto"),
    "logistic pairs": lambda: logistic_case(6, False, n_clusters=3),
    "logistic polya-gamma": lambda: logistic_case(6, False, "polya-gamma"),
}
HOT = [
    "poisson",
    "poisson plain directed",
    "covariate corrected directed",
    "logistic",
    "covariate learned",
    "logistic learned prior",
]


@cache
def case(name):
    return CASES[name]()


def bind(name):
    """Return the posterior, a state to start from, and some arbitrary groups."""
    model, A, keywords, support, proba = case(name)
    model.nodes_ = None
    graph = check_graph(A, getattr(model, "directed", False), model._weighted)
    posterior = model._make_posterior(graph, RNG(0), **keywords)
    state = posterior.climb_from(support[proba.argmax()].astype(np.int32), RNG(0)).state
    partitions = RNG(1).integers(2 + np.arange(30)[:, None] % 3, size=(30, len(A)))
    groups = make_groups(undirected_links(graph), [partitions], RNG(0))
    return posterior, state, groups._replace(rate=12)


def assert_exact(draws, support, proba):
    """Compare how often each pair is together, and each of the likeliest partitions."""
    first, second = np.triu_indices(draws.shape[1], 1)

    def statistics(labels):
        together = labels[:, first] == labels[:, second]
        likeliest = support[np.argsort(-proba)[:8]]
        same = together[:, None] == (likeliest[:, first] == likeliest[:, second])
        return np.hstack([together, same.all(axis=2)]).astype(float)

    found, expected = statistics(draws), proba @ statistics(support)
    size = ess(found[None])
    # A chain that hardly moved would pass by its wide errors.
    assert size.min() > len(draws) / 30
    error = np.sqrt(np.maximum(expected * (1 - expected), 0) / size)
    np.testing.assert_array_less(
        np.abs(found.mean(axis=0) - expected), 4 * error + 0.003
    )


def run(name, move, n_draws=6000, support=None, proba=None):
    posterior, state, groups = bind(name)
    chain = posterior.chain(state, RNG(2))
    chain.use(groups)
    draws = np.array([move(chain).copy() for _ in range(n_draws)])
    assert_exact(draws, *(case(name)[3:] if support is None else (support, proba)))


def refresh(chain):
    """Redraw what swaps hold fixed, with every label pinned."""
    if getattr(chain, "imputes", False):
        chain.redraw_unobserved()
    if hasattr(chain, "sample"):
        chain.sample(move_labels=False)


def alone(nodes, n_swaps, n_trades):
    def move(chain):
        refresh(chain)
        if chain.swaps.run(3, nodes, n_swaps, n_trades) and hasattr(chain, "recount"):
            chain.recount()
        return chain.swaps.blocks.labels

    return move


# In the others, swaps that fix K, the sizes or the etas' spread reach too little.
MOVING = [
    name
    for name in CASES
    if not name.endswith(("learned", "pairs", "gamma", "wide", "prior"))
]


@pytest.mark.parametrize("name", MOVING)
def test_swaps_alone(name):
    run(name, alone(False, 12, 0))


@pytest.mark.long
def test_swaps_alone_under_a_learned_prior():
    """Its levels may lie far apart, and so the rest needs more sweeps to follow."""
    once = alone(False, 12, 0)
    run(
        "logistic learned prior",
        lambda chain: [once(chain) for _ in range(4)][-1],
        3000,
    )


@pytest.mark.parametrize("name", [name for name in MOVING if "logistic" not in name])
def test_quick_moves_of_single_nodes_alone(name):
    run(name, alone(True, 0, 0))


@pytest.mark.parametrize(
    "name",
    ["logistic", "logistic unobserved", "logistic wide", "logistic learned prior"],
)
@pytest.mark.long
def test_leaps_alone(name):
    def move(chain):
        chain.leap_period = 1
        for _ in range(3):
            chain.sample()
        return chain.current["labels"]

    run(name, move)


@pytest.mark.parametrize("name", ["logistic pairs", "poisson", "covariate"])
def test_trades_alone(name):
    """They keep the sizes of the clusters."""
    support, proba = case(name)[3:]
    start = bind(name)[1]["labels"]
    sizes = np.sort([np.bincount(labels) for labels in support], axis=1)
    proba = proba * (sizes == np.sort(np.bincount(start))).all(axis=1)
    run(name, alone(False, 0, 6), support=support, proba=proba / proba.sum())


@pytest.mark.parametrize("name", CASES)
@pytest.mark.long
def test_all_moves_together(name):
    def move(chain):
        chain.run(4 if "logistic" in name else 2)
        return chain.state()["labels"]

    run(name, move, 1500 if "gamma" in name else 2500)


@pytest.mark.parametrize("name", HOT)
@pytest.mark.long
def test_the_cold_rung_of_a_ladder(name):
    posterior, state, groups = bind(name)
    chains = [posterior.chain(state, RNG(seed)) for seed in range(2)]
    for chain in chains:
        chain.use(groups._replace(rate=2))
    # With no sweep of its own, the cold rung is only as right as what it is handed.
    draws, rng = [], RNG(2)
    for _ in range(6000):
        chains[1].run(4, beta=0.4)
        gain = chains[1].current_energy - chains[0].current_energy
        if np.log(rng.random()) < (1 - 0.4) * gain:
            chains.reverse()
        draws.append(chains[0].state()["labels"])
    assert_exact(np.array(draws), *case(name)[3:])


@pytest.mark.parametrize("name", HOT)
def test_a_whole_ladder(name):
    posterior, state, groups = bind(name)
    chains = [posterior.chain(state, RNG(seed)) for seed in range(3)]
    for chain in chains:
        chain.use(groups._replace(rate=2))
    ladder = Ladder(chains, [1, 0.4, 0.1])
    assert_exact(ladder.draw(6000, 2)["labels"], *case(name)[3:])
    assert ladder.n_round_trips > 100


@pytest.mark.parametrize(
    "name", [name for name in CASES if "plain" not in name and "uncon" not in name]
)
@pytest.mark.long
def test_known_labels_restrict_the_posterior(name):
    model, A, keywords, support, proba = case(name)
    known = np.full(len(A), -1)
    known[[0, 3, 5]] = 1, 0, 1
    given = known >= 0
    allowed = [np.array_equal(canonical(z[given]), [0, 1, 0]) for z in support]
    proba = proba * allowed
    model = type(model)(**model.get_params())
    model.set_params(n_chains=1, n_warmup=20, n_draws=2000, thin=2, random_state=0)
    model.fit(A, known_labels=known, **keywords)
    draws = model.posterior_samples_.labels[0]
    assert np.all(draws[:, given] == known[given])
    assert np.all(model.labels_[given] == known[given])
    assert np.all(model.membership_[given, known[given]] == 1)
    assert_exact(draws, support, proba / proba.sum())
