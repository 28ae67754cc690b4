"""Seconds of ``NestedSBM``'s search, at the default and under graph-tool's model,
``weight_model="counts"``. *Nats saved* is against graph-tool 2.98's hierarchy after 200
greedy sweeps, which are not timed. *Sweep* is our time over its ``mcmc_sweep``'s. The
first nine networks are largest components.
"""

from itertools import pairwise

import numpy as np
import scipy.sparse as sp

from sklearn_sbm import NestedSBM
from sklearn_sbm._engines.counts.problem import Draw
from sklearn_sbm._sampling.groups import make_groups
from sklearn_sbm._search.tight import tight_partitions
from sklearn_sbm.io import to_adjacency
from tests.networks import data_path, load

from . import peers
from .harness import Row, timed

TITLE = "Many blocks in real networks"
NETWORKS = {
    "usair": "USAir",
    "celegans": "C. elegans",
    "ns": "NS",
    "power": "Power",
    "cora": "Cora",
    "polblogs": "Political blogs",
    "grqc": "RELATIVITY",
    "hepth": "HEP-TH",
    "hepph": "HEP-PH",
}
LARGE = {
    "lastfm": "LastFM",
    "amazon_photo": "Amazon",
    "pubmed": "PubMed",
    "dblp": "DBLP",
}


def partitions_of(model):
    """List the labels of the nodes, then of their blocks, up to a single one."""
    levels = [*model.levels_, np.zeros_like(model.labels_)]
    above = [up[np.unique(low, return_index=True)[1]] for low, up in pairwise(levels)]
    return [model.labels_, *above]


def search(adjacency, weight_model, n_jobs=None):
    model = NestedSBM(
        weight_model=weight_model, n_draws=0, n_jobs=n_jobs, random_state=0
    )
    return model.fit(adjacency)


def sweep_seconds(model, adjacency):
    rng, (labels, *above) = np.random.default_rng(0), partitions_of(model)
    problem = model._make_posterior(model._read_graph(adjacency), rng)
    chain = problem.chain(Draw(labels, above, 0).state(), rng)
    links = problem.links()
    chain.use(make_groups(links, [tight_partitions(links, 2, rng)], rng))
    return np.median([timed(chain.run, 10)[0] for _ in range(7)]) / 10


def row(subject, A, n_jobs=None, graph_tool=False):
    seconds, model = timed(search, A, "counts", n_jobs)
    cells = {
        "Graph": subject,
        "Default": f"{timed(search, A, 'auto', n_jobs)[0]:.3g}",
        "Counts": f"{seconds:.3g}",
    }
    cells |= dict.fromkeys(["Leiden", "graph-tool", "Nats saved", "Sweep"], "")
    if n_jobs is None and (leiden := peers.leiden(A)):
        cells["Leiden"] = f"{leiden.seconds:.2g}"
    if graph_tool and (peer := peers.graph_tool_nested(A, partitions_of(model))):
        cells["graph-tool"] = f"{peer['seconds']:.3g}"
        cells["Nats saved"] = f"{peer['refined_entropy'] - peer['given_entropy']:,.0f}"
        cells["Sweep"] = f"{sweep_seconds(model, A) / peer['sweep_seconds']:.2f}"
    return Row(cells)


def figures():
    # The first fit of a process fills its tables.
    NestedSBM(n_draws=0).fit(np.ones((4, 4)))
    for name, subject in NETWORKS.items():
        A = to_adjacency(load(name), largest_component=True).adjacency
        yield row(subject, A, graph_tool=True)
    for name, subject in LARGE.items():
        with np.load(data_path(f"large/{name}.npz")) as arrays:
            edges, shape = arrays["edges"], (int(arrays["n"]),) * 2
        A = sp.csr_array((np.ones(len(edges)), edges.T), shape)
        yield row(subject, A + A.T)
    yield row(f"{subject}, two jobs", A + A.T, n_jobs=2)
