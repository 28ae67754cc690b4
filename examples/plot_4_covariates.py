"""
Covariates, with K learned
==========================

In this planted graph the edges leave many nodes in doubt, and one of two covariates
differs between the communities. ``CovariateSBM`` uses both, and gives a posterior for
their number.
"""

import matplotlib.pyplot as plt
from sklearn.metrics import normalized_mutual_info_score as nmi

from sklearn_sbm import CovariateSBM
from sklearn_sbm.datasets import make_continuous_covariates
from sklearn_sbm.plot import plot_coclustering, plot_n_clusters

graph = make_continuous_covariates(200, ratio=0.4, random_state=0)
plain = CovariateSBM(random_state=0).fit(graph.adjacency)
model = CovariateSBM(random_state=0).fit(graph.adjacency, covariates=graph.covariates)

print(f"NMI from the edges:  {nmi(graph.target, plain.labels_):.2f}")
print(f"NMI with covariates: {nmi(graph.target, model.labels_):.2f}")

_, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
plot_n_clusters(model, ax=left)
plot_coclustering(model, ax=right)
