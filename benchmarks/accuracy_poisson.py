"""The search alone, as medians of ten seeds or graphs. The designs are those of the
paper's figure 3, at λ from 0.5 to 1, beside Kernighan-Lin from the planted labels.
Graphs for learning K have power-law degrees of mean 20, and 70% planted edges.
"""

import numpy as np
from sklearn.metrics import normalized_mutual_info_score as nmi

from sklearn_sbm import PoissonSBM
from sklearn_sbm.datasets import load_karate_club, make_degree_corrected_blockmodel
from sklearn_sbm.metrics import error_rate
from tests.networks import load

from .harness import Figure

TITLE = "Karrer and Newman"
SEEDS = range(10)


def fit(graph, n_clusters, seed, **settings):
    model = PoissonSBM(n_clusters, n_draws=0, random_state=seed, **settings)
    return model.fit(graph.adjacency)


def median(metric, graphs, n_clusters, **settings):
    return np.median(
        [
            metric(graph.target, fit(graph, n_clusters, seed, **settings).labels_)
            for seed, graph in enumerate(graphs)
        ]
    )


def design(name, fraction, seed):
    rng = np.random.default_rng(seed)
    if name == "two-degree":
        settings = {"degrees": rng.choice([10, 30], 1000)}
    else:
        settings = {"degrees": 10 * (1 + rng.pareto(1.5, 1000)), "structure": name}
    sizes = rng.multinomial(1000, [0.5, 0.5])
    if name == "hierarchical":
        sizes = [500, *rng.multinomial(500, [0.5, 0.5])]
    return make_degree_corrected_blockmodel(
        sizes, planted_fraction=fraction, multigraph=True, random_state=rng, **settings
    )


def matches_planted_start(graph, seed):
    count = len(graph.omega)
    planted = fit(graph, count, seed, init=graph.target, search="kernighan-lin")
    return fit(graph, count, seed).objective_ >= planted.objective_ - 1e-6


def planted(n_nodes, n_clusters, seed, **settings):
    return make_degree_corrected_blockmodel(
        n_nodes, n_clusters, planted_fraction=0.7, random_state=seed, **settings
    )


def real_networks():
    name, blogs = "Political blogs", [load("polblogs")] * len(SEEDS)
    yield Figure(name, "NMI, corrected", median(nmi, blogs, 2), "paper 0.72")
    plain = median(nmi, blogs, 2, degree_corrected=False)
    yield Figure(name, "NMI, plain", plain, "paper 0.0001", digits=1)

    name, clubs = "Karate club", [load_karate_club()] * len(SEEDS)
    misplaced = round(34 * median(error_rate, clubs, 2))
    yield Figure(name, "nodes misplaced, corrected", misplaced, "paper 1")
    degree = clubs[0].adjacency.sum(axis=1)

    def degree_gap(_, labels):
        hubs = labels == labels[degree.argmax()]
        return degree[hubs].min() - degree[~hubs].max()

    gap = median(degree_gap, clubs, 2, degree_corrected=False)
    measure = "gap in degree between blocks, plain"
    yield Figure(name, measure, gap, "paper: hubs against the rest")

    books = median(nmi, [load("polbooks")] * len(SEEDS), 3)
    yield Figure("Political books", "NMI", books, "Peng and Carvalho 0.542")


def figures():
    yield from real_networks()

    name = "Two-degree design, λ=0.5"
    graphs = [design("two-degree", 0.5, seed) for seed in SEEDS]
    yield Figure(name, "NMI, corrected", median(nmi, graphs, 2), "paper above 0.7")
    plain = median(nmi, graphs, 2, degree_corrected=False)
    yield Figure(name, "NMI, plain", plain, "paper near 0", digits=1)
    for name in ("two-degree", "core-periphery", "hierarchical"):
        found = [
            matches_planted_start(design(name, fraction, seed), seed)
            for fraction in (0.5, 0.6, 0.8, 1)
            for seed in SEEDS
        ]
        subject = f"{name.capitalize()} design"
        yield Figure(subject, "searches as good", sum(found), f"of {len(found)}")

    for subject, n_nodes, count, exponent in (
        ("2 blocks, 2,000 nodes", 2000, 2, 2.5),
        ("10 blocks, 2,000 nodes", 2000, 10, 2.5),
        ("50 blocks, 5,000 nodes", 5000, 50, 2.5),
        ("No blocks, exponent 2.5", 2000, 1, 2.5),
        ("No blocks, exponent 2.1", 2000, 1, 2.1),
    ):
        found = [
            fit(
                planted(n_nodes, count, seed, exponent=exponent), None, seed
            ).n_clusters_
            for seed in SEEDS
        ]
        yield Figure(subject, "K right", found.count(count), f"of {len(found)}")
