"""Medians over five seeds, at default priors. Cora has degree correction, and with K
given, default chains. All else has chains of 100 and 400 sweeps. The peers on Cora
are k-means on the smoothed words from which our searches start, and label spreading
along the edges. The graphs near the threshold have 500 nodes, three equal blocks and
degree 10; their signal-to-noise ratio is 1 at the threshold, and their rows pool the
five graphs.
"""

import time
from functools import partial

import numpy as np
from sklearn.cluster import KMeans
from sklearn.metrics import normalized_mutual_info_score as nmi
from sklearn.semi_supervised import LabelSpreading

from sklearn_sbm import CovariateSBM, PoissonSBM, datasets
from sklearn_sbm._core.labels import renumber_like
from sklearn_sbm._network.graph import check_graph
from sklearn_sbm._terms.starts import word_points
from tests.networks import load

from .harness import Figure

TITLE = "CovariateSBM with words, idle columns and learned priors"
SEEDS = range(5)
SHORT = {"n_init": 2, "n_chains": 2, "n_warmup": 100, "n_draws": 400, "thin": 1}


def timed_fit(model, data, **keywords):
    start = time.process_time()
    return model.fit(data.adjacency, **keywords), time.process_time() - start


def some_known(target, seed):
    rng, known = np.random.default_rng(seed), np.full(len(target), -1)
    for topic in np.unique(target):
        known[rng.choice(np.flatnonzero(target == topic), 20, replace=False)] = topic
    return known


def smoothed_kmeans(data, seed):
    graph, rng = check_graph(data.adjacency), np.random.default_rng(seed)
    points = word_points(graph, data.words, 7, rng)
    return KMeans(7, n_init=10, random_state=seed).fit_predict(points)


def spread(data, known):
    model = LabelSpreading(lambda *_: data.adjacency.toarray(), alpha=0.9, max_iter=200)
    return model.fit(known[:, None], known).transduction_


def fit(n_clusters, seed, known=None):
    data = load("cora")
    model = CovariateSBM(n_clusters, degree_corrected=True, random_state=seed)
    model.set_params(**({} if n_clusters else SHORT))
    return timed_fit(model, data, covariates=data.words, known_labels=known)


def median_nmi(found):
    return np.median([nmi(load("cora").target, labels) for labels in found])


def cora_given():
    data = load("cora")
    models, seconds = zip(*(fit(7, seed) for seed in SEEDS), strict=True)
    plain, unit = timed_fit(PoissonSBM(7, random_state=0), data)
    beside = f"k-means {median_nmi(smoothed_kmeans(data, x) for x in SEEDS):.3f}; "
    beside += f"PoissonSBM {nmi(data.target, plain.labels_):.3f}"
    score = median_nmi(model.labels_ for model in models)
    yield Figure("Cora, K=7", "NMI", score, beside)
    beside = f"{np.median(seconds):.0f} s and {unit:.1f} s"
    yield Figure("Cora, K=7", "time ÷ PoissonSBM's", np.median(seconds) / unit, beside)


def cora_known():
    data, scores = load("cora"), []
    for seed in SEEDS:
        known = some_known(data.target, seed)
        found = fit(7, seed, known)[0].labels_, spread(data, known)
        scores.append([np.mean((x == data.target)[known < 0]) for x in found])
    ours, peer = np.median(scores, axis=0)
    subject, beside = "Cora, 20 known a topic", f"label spreading {peer:.3f}"
    yield Figure(subject, "accuracy on the rest", ours, beside)


def cora_learned():
    models = [fit(None, seed)[0] for seed in SEEDS]
    beside = f"{np.median([model.n_clusters_ for model in models]):.0f} clusters"
    score = median_nmi(model.labels_ for model in models)
    yield Figure("Cora, K learned", "NMI", score, beside)


def selection():
    rows = []
    for seed in SEEDS:
        data = datasets.make_blockmodel(300, 0.02 + 0.05 * np.eye(3), random_state=seed)
        table = np.random.default_rng(seed + 100).normal(size=(300, 41))
        table[:, 0] += 2 * data.target
        model = CovariateSBM(select_covariates=True, random_state=seed, **SHORT)
        model.fit(data.adjacency, covariates=table)
        alone = CovariateSBM(random_state=seed, **SHORT).fit(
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


def designs():
    for subject, make in [
        ("Mixed (3.3), n=1000", partial(datasets.make_mixed_covariates, 1000)),
        (
            "Categorical (3.2), r=0.6",
            partial(datasets.make_categorical_covariates, ratio=0.6),
        ),
    ]:
        scores = []
        for seed in SEEDS:
            data, model = (
                make(random_state=seed),
                CovariateSBM(random_state=seed, **SHORT),
            )
            model.fit(data.adjacency, covariates=data.covariates)
            scores.append(nmi(data.target, model.labels_))
        yield Figure(subject, "NMI", np.median(scores))


def threshold():
    for ratio, n_clusters in [(1.8, 3), (1.8, None), (1.25, 3), (1.25, None)]:
        gap, right, lone = np.sqrt(90 * ratio), [], []
        for seed in SEEDS:
            proba = ((30 - gap) / 3 + gap * np.eye(3)) / 500
            data = datasets.make_blockmodel(500, proba, random_state=seed)
            model = CovariateSBM(n_clusters, random_state=seed, **SHORT)
            model.set_params(n_init=4, n_chains=4).fit(data.adjacency)
            if model.membership_.shape[1] == 1:
                lone.append(f"{model.n_clusters_proba_[1]:.2f}")
            found = renumber_like(model.labels_, data.target) == data.target
            right += list(found[model.membership_.max(axis=1) > 0.9])
        subject = f"Ratio {ratio}, K {'given' if n_clusters else 'learned'}"
        beside = f"{len(right):,} such nodes"
        if lone:
            beside += (
                f"; one cluster in {len(lone)} fits, with P(K=1) {', '.join(lone)}"
            )
        wrong = 1 - np.mean(right) if right else 0
        yield Figure(subject, "share wrong of nodes above 0.9", wrong, beside)


def figures():
    for study in (cora_given, cora_known, cora_learned, selection, designs, threshold):
        yield from study()
