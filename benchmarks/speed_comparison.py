"""Means of two seeds at the defaults, with K if a method needs one; ``CovariateSBM`` is
degree-corrected. *MB* is what a method adds to its process. *Length* is the description
length in nats under the flat model, which graph-tool and ``PoissonSBM(None)`` minimise.
*Sure* and *overturned* are as in :doc:`/uncertainty`, and one partition counts as sure;
graph-tool's and asbm's samplers were not tried. asbm takes too long on Cora.
"""

from functools import partial

import numpy as np
from sklearn.metrics import normalized_mutual_info_score as nmi

from sklearn_sbm import CovariateSBM, LogisticSBM, NestedSBM, PoissonSBM
from sklearn_sbm._models.poisson.posterior import PoissonPosterior
from sklearn_sbm._models.poisson.scores import fixed_length
from sklearn_sbm._network.graph import check_graph
from sklearn_sbm._search.labels import canonical
from tests.certainty import compare_seeds
from tests.networks import load

from . import peers
from .harness import Row, in_fresh_process, timed

TITLE = "Beside other libraries, on real networks"
NETWORKS = {"USAir": ("usair", 5), "Blogs": ("polblogs", 2), "Cora": ("cora", 7)}
OURS = {
    "LogisticSBM": LogisticSBM,
    "PoissonSBM": PoissonSBM,
    "CovariateSBM": partial(CovariateSBM, degree_corrected=True),
    "PoissonSBM(None) search": lambda _, **seed: PoissonSBM(None, n_draws=0, **seed),
    "NestedSBM search": lambda _, **seed: NestedSBM(n_draws=0, **seed),
}
PEERS = {
    "graph-tool": lambda A, _, seed: peers.graph_tool_minimize(A, seed=seed),
    "asbm": lambda A, _, seed: peers.asbm(A, seed),
    "Leiden": lambda A, _, seed: peers.leiden(A, seed),
    "SpectralClustering": peers.spectral,
}


def run(method, adjacency, n_clusters, seed):
    """Return a run and its memberships, or None if the peer is missing."""
    if method in OURS:
        model = OURS[method](n_clusters, random_state=seed)
        result = peers.Run(*timed(model.fit_predict, adjacency))
        return result, model.membership_
    if (result := PEERS[method](adjacency, n_clusters, seed)) is None:
        return None
    labels = canonical(result.labels)
    return result, np.eye(labels.max() + 1)[labels]


def run_twice(*arguments):
    return [run(*arguments, seed) for seed in (0, 1)]


def length(adjacency, labels):
    posterior = PoissonPosterior(check_graph(adjacency), None, True, "multilevel")
    return posterior.hidden.length(canonical(labels)) + fixed_length(
        posterior.multigraph
    )


def figures():
    for title, (name, n_clusters) in NETWORKS.items():
        graph = load(name)
        for method in [*OURS, *PEERS]:
            if (name, method) == ("cora", "asbm"):
                continue
            _, pair, _, added = in_fresh_process(
                run_twice, method, graph.adjacency, n_clusters
            )
            if pair[0] is None:
                continue
            runs, tables = zip(*pair, strict=True)
            labels = [each.labels for each in runs]
            scores = [nmi(graph.target, z) for z in labels] if "target" in graph else []
            lengths = [length(graph.adjacency, z) for z in labels]
            overturned = compare_seeds(*tables)[0] + compare_seeds(*tables[::-1])[0]
            yield Row(
                {
                    "Graph": title,
                    "Method": method,
                    "K": f"{np.mean([len(set(z)) for z in labels]):.0f}",
                    "Seconds": f"{np.mean([each.seconds for each in runs]):.2g}",
                    "MB": f"{1024 * (runs[0].gigabytes or added):,.0f}",
                    "Length": f"{np.mean(lengths):,.0f}",
                    "NMI": f"{np.mean(scores):.2f}" if scores else "",
                    "Sure": f"{np.mean([x.max(axis=1) > 0.95 for x in tables]):.0%}",
                    "Overturned": f"{overturned / 2:.0%}",
                }
            )
