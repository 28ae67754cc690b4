"""Medians of five seeds, with degree correction on Cora. There k-means gets the words,
smoothed along the edges. The faint graphs have 500 nodes and three blocks; their
signal-to-noise ratio is 1 at the threshold of detection. Their *evidence* is the log
likelihood ratio of the true parameters to a random graph's.
"""

import numpy as np
import scipy.sparse as sp
from scipy.special import logsumexp
from sklearn.cluster import KMeans
from sklearn.metrics import normalized_mutual_info_score as nmi
from sklearn.semi_supervised import LabelSpreading

from sklearn_sbm import CovariateSBM, PoissonSBM, datasets
from sklearn_sbm._engines.terms.starts import word_points
from sklearn_sbm._network.graph import check_graph
from sklearn_sbm._search.labels import renumber_like
from tests.networks import load

from .harness import Figure

TITLE = "Words, idle columns and faint blocks"
SEEDS = range(5)


def some_known(target, seed):
    rng, known = np.random.default_rng(seed), np.full(len(target), -1)
    for topic in np.unique(target):
        known[rng.choice(np.flatnonzero(target == topic), 20, replace=False)] = topic
    return known


def smoothed_kmeans(data, seed):
    graph, rng = check_graph(data.adjacency), np.random.default_rng(seed)
    count = data.target.max() + 1
    points = word_points(graph, data.words, count, rng)
    return KMeans(count, n_init=10, random_state=seed).fit_predict(points)


def spread(data, known):
    model = LabelSpreading(lambda *_: data.adjacency.toarray(), alpha=0.9, max_iter=200)
    return model.fit(known[:, None], known).transduction_


def fit(data, n_clusters, seed, known=None, repeats=1, **settings):
    words = data.words
    if repeats > 1:
        words = sp.diags_array(np.where(known < 0, 1.0, repeats)) @ words
    model = CovariateSBM(
        n_clusters, degree_corrected=True, random_state=seed, **settings
    )
    return model.fit(data.adjacency, covariates=words, known_labels=known)


def median_nmi(data, found):
    return np.median([nmi(data.target, labels) for labels in found])


def topics_given(name, data, seeds):
    count = data.target.max() + 1
    models = [fit(data, count, seed) for seed in seeds]
    plain = PoissonSBM(count, random_state=0).fit(data.adjacency)
    peer = median_nmi(data, (smoothed_kmeans(data, seed) for seed in seeds))
    beside = f"k-means {peer:.3f}; PoissonSBM {nmi(data.target, plain.labels_):.3f}"
    subject, found = f"{name}, K={count}", [model.labels_ for model in models]
    yield Figure(subject, "NMI", median_nmi(data, found), beside)


def topics_known(name, data, seeds):
    count, scores = data.target.max() + 1, []
    for seed in seeds:
        known = some_known(data.target, seed)
        found = [fit(data, count, seed, known, x).labels_ for x in (1, 10)]
        found.append(spread(data, known))
        scores.append([np.mean((x == data.target)[known < 0]) for x in found])
    ours, repeated, peer = np.median(scores, axis=0)
    subject, beside = f"{name}, 20 known a topic", f"label spreading {peer:.3f}"
    yield Figure(subject, "accuracy on the rest", ours, beside)
    yield Figure(subject, "with their words times 10", repeated)


def topics_learned(subject, data, seeds, **settings):
    models = [fit(data, None, seed, **settings) for seed in seeds]
    beside = f"{np.median([model.n_clusters_ for model in models]):.0f} clusters"
    score = median_nmi(data, (model.labels_ for model in models))
    return Figure(subject, "NMI", score, beside)


def cora():
    data = load("cora")
    yield from topics_given("Cora", data, SEEDS)
    yield from topics_known("Cora", data, SEEDS)
    yield topics_learned("Cora, K learned", data, SEEDS)


def selection():
    rows = []
    for seed in SEEDS:
        data = datasets.make_blockmodel(300, 0.02 + 0.05 * np.eye(3), random_state=seed)
        table = np.random.default_rng(seed + 100).normal(size=(300, 41))
        table[:, 0] += 2 * data.target
        model = CovariateSBM(select_covariates=True, random_state=seed)
        model.fit(data.adjacency, covariates=table)
        alone = CovariateSBM(random_state=seed).fit(
            data.adjacency, covariates=table[:, 0]
        )
        scores = [nmi(data.target, each.labels_) for each in (model, alone)]
        relevance = model.covariate_relevance_
        rows.append(
            [relevance[0], np.sum(relevance[1:] > 0.5), *scores, -np.subtract(*scores)]
        )
    telling, idle, ours, alone, loss = np.median(rows, axis=0)
    subject = "1 telling column, 40 idle"
    yield Figure(subject, "its relevance", telling)
    yield Figure(subject, "idle ones above 0.5", idle)
    beside = f"{ours:.3f} and {alone:.3f}"
    yield Figure(subject, "NMI lost against that column alone", loss, beside)


def faint_graph(ratio, seed):
    gap = np.sqrt(90 * ratio)
    proba = ((30 - gap) / 3 + gap * np.eye(3)) / 500
    return datasets.make_blockmodel(500, proba, random_state=seed), gap / 500


def evidence(A, gap, n_runs=64, n_steps=400):
    """Widen the gap between the probabilities within and between blocks from 0."""
    rng, n_nodes, n_edges = np.random.default_rng(0), A.shape[0], A.nnz / 2
    n_pairs, neighbours = n_nodes * (n_nodes - 1) / 2, np.split(A.indices, A.indptr[1:])
    members = np.eye(3)[rng.integers(3, size=(n_nodes, n_runs))]
    sizes, log_weights = members.sum(axis=0), np.zeros(n_runs)
    gaps = gap * np.linspace(0, 1, n_steps) ** 0.5
    proba = n_edges / n_pairs + np.outer(gaps, [2 / 3, -1 / 3])
    logits, absent = np.log(proba / (1 - proba)), np.log1p(-proba)
    for at in range(1, n_steps):
        alike = (A @ members.reshape(n_nodes, -1)).reshape(members.shape)
        edges = np.sum(alike * members, axis=(0, 2)) / 2
        pairs = np.sum(sizes * (sizes - 1), axis=1) / 2
        log_weights += (logits[at] - logits[at - 1]) @ [edges, n_edges - edges]
        log_weights += (absent[at] - absent[at - 1]) @ [pairs, n_pairs - pairs]
        pull, push = np.subtract(*logits[at]), np.subtract(*absent[at])
        for node, noise in enumerate(rng.gumbel(size=members.shape)):
            sizes -= members[node]
            odds = pull * members[neighbours[node]].sum(axis=0) + push * sizes + noise
            members[node] = odds == odds.max(axis=1, keepdims=True)
            sizes += members[node]
    return logsumexp(log_weights) - np.log(n_runs)


def threshold():
    for ratio, n_clusters in [(1.8, 3), (1.8, None), (1.25, 3), (1.25, None)]:
        right, lone = [], []
        for seed in SEEDS:
            data = faint_graph(ratio, seed)[0]
            model = CovariateSBM(n_clusters, random_state=seed).fit(data.adjacency)
            if model.membership_.shape[1] == 1:
                lone.append(f"{model.n_clusters_proba_[1]:.2f}")
            found = renumber_like(model.labels_, data.target) == data.target
            right += list(found[model.membership_.max(axis=1) > 0.9])
        subject = f"Ratio {ratio}, K {'given' if n_clusters else 'learned'}"
        beside = f"of {len(right):,} nodes"
        if lone:
            beside += f"; {len(lone)} fits have one cluster, at {', '.join(lone)}"
        wrong = 1 - np.mean(right) if right else 0
        yield Figure(subject, "wrong, above 0.9", wrong, beside)
    graphs = (faint_graph(1.25, seed) for seed in SEEDS)
    found = [evidence(data.adjacency, gap) for data, gap in graphs]
    beside = ", ".join(f"{each:.1f}" for each in found)
    yield Figure("Ratio 1.25", "evidence, in nats", np.median(found), beside, digits=2)


def figures():
    for study in (cora, selection, threshold):
        yield from study()
