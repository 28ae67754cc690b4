"""Every method runs once on one thread, at its defaults, with K given where it takes
one. The planted graph has 10,000 nodes in ten blocks, power-law degrees (exponent 2.5,
mean 20), and half of its edges placed at random. ``CovariateSBM`` has degree correction
and no covariates. Memory is what a method adds to its process at the peak.
"""

from functools import partial
from typing import NamedTuple

from sklearn.metrics import normalized_mutual_info_score as nmi

from sklearn_sbm import CovariateSBM, LogisticSBM, MixedMembershipSBM, PoissonSBM
from sklearn_sbm.datasets import make_degree_corrected_blockmodel
from tests.networks import load

from . import peers
from .harness import in_fresh_process, timed

TITLE = "Beside other libraries"
OURS = {
    "PoissonSBM, no draws": partial(PoissonSBM, n_draws=0),
    "PoissonSBM": PoissonSBM,
    "LogisticSBM": LogisticSBM,
    "CovariateSBM": partial(CovariateSBM, degree_corrected=True),
    "MixedMembershipSBM": MixedMembershipSBM,
}
PEERS = {
    "SpectralClustering": peers.spectral,
    "igraph Leiden": lambda adjacency, n_clusters: peers.leiden(adjacency),
    "graph-tool": peers.graph_tool_minimize,
}


class Comparison(NamedTuple):
    graph: str
    method: str
    nmi: float
    seconds: float
    megabytes: float

    def row(self):
        return {
            "Graph": self.graph,
            "Method": self.method,
            "NMI": f"{self.nmi:.3f}",
            "Seconds": f"{self.seconds:.3g}",
            "Memory, MB": f"{self.megabytes:,.0f}",
        }


def run(method, adjacency, n_clusters):
    if method in PEERS:
        return PEERS[method](adjacency, n_clusters)
    model = OURS[method](n_clusters, random_state=0)
    return peers.Run(*timed(model.fit_predict, adjacency))


def figures():
    graphs = {
        "Political blogs": (load("polblogs"), 2),
        "Planted": (make_degree_corrected_blockmodel(10_000, 10, random_state=0), 10),
    }
    for name, (graph, n_clusters) in graphs.items():
        for method in [*OURS, *PEERS]:
            _, result, _, added = in_fresh_process(
                run, method, graph.adjacency, n_clusters
            )
            if result is not None:
                megabytes = 1024 * (result.gigabytes or added)
                yield Comparison(
                    name,
                    method,
                    nmi(graph.target, result.labels),
                    result.seconds,
                    megabytes,
                )


def draw(figures, path):
    """Plot each method's time, with its NMI, for each graph."""
    import matplotlib.pyplot as plt

    graphs = list(dict.fromkeys(figure.graph for figure in figures))
    picture, axes = plt.subplots(
        1, len(graphs), figsize=(10, 3.4), sharey=True, layout="constrained"
    )
    for graph, ax in zip(graphs, axes, strict=True):
        rows = [figure for figure in reversed(figures) if figure.graph == graph]
        bars = ax.barh(
            [row.method for row in rows],
            [row.seconds for row in rows],
            color=["#0072B2" if row.method in OURS else "#999999" for row in rows],
            log=True,
        )
        ax.bar_label(bars, [f"NMI {row.nmi:.3f}" for row in rows], padding=3)
        ax.set(title=graph, xlabel="Seconds")
        ax.set_xlim(right=10 * max(row.seconds for row in rows))
        ax.spines[["top", "right"]].set_visible(False)
    picture.savefig(path, dpi=110)
