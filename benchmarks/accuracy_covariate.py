"""The published priors and 1,000 sweeps, with K learned. Real networks have ten seeds,
and simulations 20 graphs. The *lead* is that of our chains' log posterior over a chain
from the planted labels.
"""

from functools import partial

import numpy as np
from scipy.stats import sem
from sklearn.metrics import normalized_mutual_info_score as nmi

from sklearn_sbm import CovariateSBM, datasets
from sklearn_sbm.metrics import bic, waic
from tests.networks import load

from .harness import Figure

TITLE = "Shen, Amini, Josephs and Lin"
SIMULATION = {"concentration": 10, "beta": 1, "standardize": False}

mixed, homophily = datasets.make_mixed_covariates, datasets.make_homophily
categorical = datasets.make_categorical_covariates
continuous = datasets.make_continuous_covariates
LARGE = "Mixed (3.3), n=1000"
FAINT = "Categorical (3.2), r=0.6"
# Each design's generator, and the authors' mean NMI.
DESIGNS = {
    "Continuous (3.1), r=0.4": (partial(continuous, ratio=0.4), 0.73),
    "Continuous (3.1), r=0.5": (partial(continuous, ratio=0.5), 0.60),
    "Categorical (3.2), r=0.3": (partial(categorical, ratio=0.3), 0.92),
    FAINT: (partial(categorical, ratio=0.6), 0.57),
    "Mixed (3.3), n=300": (partial(mixed, 300), 0.90),
    "Mixed (3.3), n=600": (partial(mixed, 600), 0.74),
    LARGE: (partial(mixed, 1000), 0.60),
    "Sparse, 100 covariates (3.4)": (datasets.make_high_dimensional_covariates, 0.83),
    "Homophily (3.5), n=600": (partial(homophily, 600), None),
    "Homophily (3.5), n=1200": (partial(homophily, 1200), None),
}


def fit(data, seed, **settings):
    model = CovariateSBM(
        n_chains=2, n_warmup=100, n_draws=400, thin=1, random_state=seed, **settings
    )
    return model.fit(data.adjacency, covariates=data.covariates)


def planted_level(data):
    """Return the mean log posterior of Gibbs sweeps from the planted labels."""
    model, rng = CovariateSBM(**SIMULATION), np.random.default_rng(0)
    posterior = model._make_posterior(
        model._read_graph(data.adjacency), rng, covariates=data.covariates
    )
    chain = posterior.chain({"labels": data.target}, rng)
    chain.attempts_per_sweep = 0
    levels = []
    for _ in range(100):
        chain.run(1)
        levels.append(chain.state()["log_posterior"])
    return np.mean(levels[20:])


def real_network(subject, name, published, **settings):
    """Yield the criteria of the true labels; return each seed's NMI and BIC."""
    data = load(name)
    for criterion, beside in zip((bic, waic), published, strict=True):
        measure = f"{criterion.__name__.upper()} of true labels"
        value = criterion(data.adjacency, data.target)
        yield Figure(subject, measure, value, beside, digits=5)
    found = [fit(data, seed, **settings).labels_ for seed in range(10)]
    return np.transpose([[nmi(data.target, z), bic(data.adjacency, z)] for z in found])


def simulation(subject, make, authors):
    graphs = [make(random_state=seed) for seed in range(20)]
    fits = [(data, fit(data, seed, **SIMULATION)) for seed, data in enumerate(graphs)]
    scores = [nmi(data.target, model.labels_) for data, model in fits]
    beside = f"± {sem(scores):.3f}" + (f"; authors {authors:.2f}" if authors else "")
    yield Figure(subject, "NMI", np.mean(scores), beside)
    if subject in (FAINT, LARGE):
        count = np.mean([model.n_clusters_ for _, model in fits])
        planted = f"planted {graphs[0].target.max() + 1}"
        yield Figure(subject, "clusters", count, planted)
    if subject == LARGE:
        leads = [
            model.posterior_samples_.log_posterior.mean() - planted_level(data)
            for data, model in fits
        ]
        yield Figure(
            subject, "lead, in nats", np.mean(leads), f"least {min(leads):.0f}"
        )


def figures():
    subject = "Mexican elite"
    published = "paper 636", "paper 283, less the penalty"
    scores, criteria = yield from real_network(subject, "mexican", published, beta=10)
    hits = np.sum((scores.round(2) >= 0.43) & (criteria <= 587))
    beside = f"medians {np.median(scores):.3f} and {np.median(criteria):.1f}"
    yield Figure(subject, "seeds with NMI 0.43 and BIC ≤ 587", hits, beside)

    subject = "Weddell Sea"
    scores, criteria = yield from real_network(
        subject, "weddell", ("paper 138k", "paper 68k"), concentration=20, beta=1
    )
    yield Figure(subject, "median NMI", np.median(scores), "paper 0.44")
    yield Figure(subject, "median BIC", np.median(criteria), "paper 21k")

    for subject, design in DESIGNS.items():
        yield from simulation(subject, *design)
