"""As in the paper, K=50, and a tenth of the links and as many non-links are held out;
figures are means of three splits. The paper gives its results as plots only. The error
on 11 nodes is against an exact Metropolis run with ``tau=3``, and includes the Monte
Carlo error of both.
"""

import numpy as np
from sklearn.metrics import normalized_mutual_info_score as nmi
from sklearn.metrics import roc_auc_score

from sklearn_sbm import MixedMembershipSBM
from sklearn_sbm.datasets import make_mixed_membership
from sklearn_sbm.metrics import perplexity
from sklearn_sbm.model_selection import hold_out_edges
from tests.mixed import reference
from tests.networks import load

from .harness import Figure

TITLE = "Pal and Coates"

NETWORKS = {
    "NETSCIENCE": "netscience",
    "RELATIVITY": "grqc",
    "HEP-TH": "hepth",
    "HEP-PH": "hepph",
}
SEEDS = range(3)


def fit(adjacency, n_clusters, seed, **settings):
    model = MixedMembershipSBM(n_clusters, random_state=seed, n_jobs=-1, **settings)
    return model.fit(adjacency)


def link_scores(name, seed, degree_corrected):
    train, pairs, y_true = hold_out_edges(load(name).adjacency, random_state=seed)
    model = fit(train, 50, seed, degree_corrected=degree_corrected)
    proba = model.predict_edge_proba(pairs)
    return roc_auc_score(y_true, proba), perplexity(y_true, proba)


def resource_allocation_auc(name, seed):
    train, pairs, y_true = hold_out_edges(load(name).adjacency, random_state=seed)
    train.data = np.nan_to_num(train.data)
    common = train[pairs[:, 0]].multiply(train[pairs[:, 1]])
    return roc_auc_score(y_true, common @ (1 / np.maximum(train.sum(axis=1), 1)))


def planted_correlation(seed):
    data = make_mixed_membership(1000, 5, mean_degree=40, random_state=seed)
    model = fit(data.adjacency, 5, seed)
    return reference.membership_correlation(data.membership, model.membership_)


def blogs_nmi(seed):
    blogs = load("polblogs")
    return nmi(blogs.target, fit(blogs.adjacency, 2, seed).labels_)


def exact_means():
    rng = np.random.default_rng(0)
    return reference.metropolis(reference.small_graph(), 2, 3, True, 100, 1500, rng)


def small_graph_means(**settings):
    A = reference.small_graph()
    model = fit(A, 2, 0, tau=3, n_chains=1, n_draws=10_000, **settings)
    pairs = np.column_stack(np.triu_indices(len(A), 1))
    return model.predict_edge_proba(pairs), model.q_.mean()


def figures():
    links, exact_q = exact_means()
    for label, settings in [
        ("defaults", {}),
        ("4 non-links a batch", {"nonlink_batch_size": 4}),
    ]:
        proba, q = small_graph_means(passes_per_sweep=3, **settings)
        errors = np.abs(proba - links[np.triu_indices(len(links), 1)])
        beside = f"mean q {q:.2f}, exact {exact_q:.2f}"
        measure = "worst edge probability's error"
        yield Figure(f"11 nodes, {label}", measure, errors.max(), beside, digits=2)

    subject = "Planted, 1,000 nodes, K=5"
    worst = min(planted_correlation(seed) for seed in SEEDS)
    measure = "memberships' correlation, worst of 3"
    yield Figure(subject, measure, worst)
    worst = min(blogs_nmi(seed) for seed in SEEDS)
    yield Figure("Political blogs", "NMI, worst of 3", worst)

    for title, name in NETWORKS.items():
        ours, plain = (
            np.mean([link_scores(name, seed, corrected) for seed in SEEDS], axis=0)
            for corrected in (True, False)
        )
        index = np.mean([resource_allocation_auc(name, seed) for seed in SEEDS])
        beside = f"uncorrected {plain[0]:.3f}, resource allocation {index:.3f}"
        yield Figure(title, "AUC", ours[0], beside)
        beside = f"uncorrected {plain[1]:.2f}"
        yield Figure(title, "perplexity", ours[1], beside)
