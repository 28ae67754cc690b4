"""``PoissonSBM``'s search, input checks included, beside peers whose graphs are already
built. Planted graphs have power-law degrees of mean 20, and half of their edges are
random. Each cell has our figure, then the peer's. Memory is our whole process's peak.
"""

import numpy as np
from sklearn.metrics import normalized_mutual_info_score as nmi

from sklearn_sbm import PoissonSBM
from sklearn_sbm.datasets import make_degree_corrected_blockmodel

from . import peers
from .harness import Row, in_fresh_process, timed

TITLE = "Large planted graphs"


def planted(n_nodes, n_clusters):
    return make_degree_corrected_blockmodel(n_nodes, n_clusters, random_state=0)


def search(adjacency, n_clusters, seed=0):
    return PoissonSBM(n_clusters, n_draws=0, random_state=seed).fit_predict(adjacency)


def typical_run(adjacency, n_clusters):
    """Return the run of median time among three seeds."""
    runs = [peers.Run(*timed(search, adjacency, n_clusters, seed)) for seed in range(3)]
    return sorted(runs, key=lambda run: run.seconds)[1]


def compare(subject, graph, ours, peer, name, gigabytes=None):
    runs = [ours] if peer is None else [ours, peer]
    return Row(
        {
            "Graph": subject,
            "Peer": "" if peer is None else name,
            "Seconds": "; ".join(f"{run.seconds:.3g}" for run in runs),
            "NMI": "; ".join(f"{nmi(graph.target, run.labels):.3f}" for run in runs),
            "Blocks": "; ".join(str(len(np.unique(run.labels))) for run in runs),
            "GB": f"{gigabytes:.2f}" if gigabytes else "",
        }
    )


def figures():
    graph = planted(10_000, 10)
    for count in (10, None):
        subject = f"10,000 nodes, K{'=10' if count else ' learned'}"
        ours = typical_run(graph.adjacency, count)
        peer = peers.graph_tool_minimize(graph.adjacency, count)
        yield compare(subject, graph, ours, peer, "graph-tool")
    yield compare(subject, graph, ours, peers.leiden(graph.adjacency), "Leiden")

    subject, graph = "100,000 nodes, K=20", planted(100_000, 20)
    ours, peer = typical_run(graph.adjacency, 20), peers.spectral(graph.adjacency, 20)
    yield compare(subject, graph, ours, peer, "SpectralClustering")

    subject, graph = "1,000,000 nodes, K=20", planted(1_000_000, 20)
    seconds, labels, peak, _ = in_fresh_process(search, graph.adjacency, 20)
    ours, peer = peers.Run(seconds, labels), peers.leiden(graph.adjacency)
    yield compare(subject, graph, ours, peer, "Leiden", peak)
