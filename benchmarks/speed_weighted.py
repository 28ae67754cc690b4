"""The mouse connectome has 332 regions and 36,390 weighted edges. Fits use one thread
and ``n_draws=0``, and values are medians over five seeds. graph-tool runs
``minimize_blockmodel_dl`` with normal weights on the logarithms.
"""

import numpy as np

from sklearn_sbm import WeightedSBM
from sklearn_sbm.io import read_graph
from tests.networks import data_path

from . import peers
from .harness import Figure, timed

TITLE = "WeightedSBM"
SEEDS = range(5)


def figures():
    mouse = read_graph(data_path("mouse.edgelist")).adjacency
    fits = [timed(WeightedSBM(n_draws=0, random_state=x).fit, mouse) for x in SEEDS]
    ours = np.median([seconds for seconds, _ in fits])
    counts = [model.n_clusters_ for _, model in fits]
    subject, blocks = "Mouse, K learned", f"{min(counts)} to {max(counts)}"
    runs = [peers.graph_tool_weighted(mouse, seed) for seed in SEEDS]
    if all(runs):
        theirs = np.median([run.seconds for run in runs])
        beside = f"{ours:.3g} s and {theirs:.3g} s"
        yield Figure(subject, "times as fast as graph-tool", theirs / ours, beside)
        found = [len(np.unique(run.labels)) for run in runs]
        blocks += f"; graph-tool {min(found)} to {max(found)}"
    yield Figure(subject, "clusters", np.median(counts), blocks)
