"""Means over five seeds, with K learned and two chains of 100 and 200 sweeps, not the
default ones. A cell has the NMI, the number of clusters in brackets, and the log loss
of a second fit on a hidden tenth of the pairs, as a share of one cluster's without
degree correction. Lower losses are better.
"""

from functools import partial

import networkx as nx
import numpy as np
from sklearn.metrics import log_loss
from sklearn.metrics import normalized_mutual_info_score as nmi
from sklearn.utils import Bunch

from sklearn_sbm import CovariateSBM, datasets
from tests.networks import load

from .harness import Row

TITLE = "CovariateSBM under three priors"
SHORT = {"n_init": 2, "n_chains": 2, "n_warmup": 100, "n_draws": 200, "thin": 1}
PRIORS = {
    "``beta=1``": {"beta": 1},
    "``concentration=1``": {"concentration": 1},
    "Default": {},
}
DESIGNS = {
    "Continuous (3.1), r=0.5": partial(datasets.make_continuous_covariates, ratio=0.5),
    "Categorical (3.2), r=0.6": partial(
        datasets.make_categorical_covariates, ratio=0.6
    ),
    "Mixed (3.3), n=600": partial(datasets.make_mixed_covariates, 600),
    "Homophily (3.5), n=600": partial(datasets.make_homophily, 600),
}


def karate():
    graph = nx.karate_club_graph()
    adjacency = nx.to_scipy_sparse_array(graph, weight=None)
    return Bunch(adjacency=adjacency, target=[club for _, club in graph.nodes("club")])


def hidden_loss(model, data, seed):
    A = data.adjacency.toarray().astype(float)
    hidden = np.triu(np.random.default_rng(seed).random(A.shape) < 0.1, 1)
    truth, A[hidden | hidden.T] = A[hidden], np.nan
    model.fit(A, covariates=data.get("covariates"))
    proba = model.predict_edge_proba(np.argwhere(hidden), by="position")
    flat = np.full(len(truth), np.nanmean(A))
    return log_loss(truth, proba, labels=[0, 1]) / log_loss(truth, flat, labels=[0, 1])


def scores(data, seed, **settings):
    model = CovariateSBM(random_state=seed, **SHORT, **settings)
    labels = model.fit_predict(data.adjacency, covariates=data.get("covariates"))
    return nmi(data.target, labels), labels.max() + 1, hidden_loss(model, data, seed)


def compare(subject, graphs, **settings):
    cells = {"Graph": subject}
    for name, prior in PRIORS.items():
        found = [scores(x, seed, **prior, **settings) for seed, x in enumerate(graphs)]
        cells[name] = "{:.2f} ({:.1f}), {:.3f}".format(*np.mean(found, axis=0))
    return Row(cells)


def figures():
    networks = {
        "Karate club": karate(),
        "Monks": load("sampson"),
        "Mexican elite": load("mexican"),
        "Political books": load("polbooks"),
    }
    for subject, data in networks.items():
        yield compare(subject, [data] * 5)
        yield compare(f"{subject}, corrected", [data] * 5, degree_corrected=True)
    yield compare("Blogs, corrected", [load("polblogs")] * 5, degree_corrected=True)
    for subject, make in DESIGNS.items():
        yield compare(subject, [make(random_state=seed) for seed in range(5)])
