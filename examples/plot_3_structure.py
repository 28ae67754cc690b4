"""
Structure that is not assortative
=================================

In a core-periphery network, the periphery links to the core and not to itself.
Spectral clustering looks for dense groups and misses that. ``PoissonSBM`` fits any
pattern of links between blocks.
"""

import matplotlib.pyplot as plt
from sklearn.cluster import SpectralClustering
from sklearn.metrics import normalized_mutual_info_score as nmi

from sklearn_sbm import PoissonSBM
from sklearn_sbm.datasets import make_degree_corrected_blockmodel
from sklearn_sbm.plot import plot_adjacency

graph = make_degree_corrected_blockmodel(
    [400, 200],
    structure="core-periphery",
    planted_fraction=0.9,
    mean_degree=30,
    random_state=0,
)
models = [
    SpectralClustering(2, affinity="precomputed", random_state=0),
    PoissonSBM(2, random_state=0),
]

_, axes = plt.subplots(1, 2, figsize=(10, 4.5), layout="constrained")
for model, ax in zip(models, axes, strict=True):
    labels = model.fit_predict(graph.adjacency)
    plot_adjacency(graph.adjacency, model, resolution=100, ax=ax)
    ax.set_title(f"{type(model).__name__}: NMI {nmi(graph.target, labels):.2f}")
