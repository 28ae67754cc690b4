"""
Les Misérables
==============

The characters of Les Misérables, linked if they appear together. Who is in each group,
what does the model miss, and who else should have met?

This cast can be divided in several ways, and chains may settle on different ones. The
fit then warns, and pools them: trust the sure characters, and look at the modes below.
"""

import matplotlib.pyplot as plt
import networkx as nx

from sklearn_sbm import LogisticSBM
from sklearn_sbm.io import to_adjacency
from sklearn_sbm.metrics import predictive_check
from sklearn_sbm.plot import (
    plot_densities,
    plot_modes,
    plot_network,
    plot_predictive_check,
)

graph = to_adjacency(nx.les_miserables_graph(), weight=None)
model = LogisticSBM(n_clusters=6, random_state=0).fit(graph)
model.summary()

# %%
_, (left, right) = plt.subplots(
    1, 2, figsize=(13, 7), width_ratios=[2, 1], layout="constrained"
)
plot_network(graph, model, ax=left)
_ = plot_densities(model, ax=right)

# %%
# The likeliest ways to divide the cast. Rings mark who moves from the first.
_ = plot_modes(graph, model, node_names=False)

# %%
# A black line outside its histogram is something that the model does not explain.
_ = plot_predictive_check(predictive_check(model, graph, random_state=0))

# %%
# The likeliest of the meetings that the novel lacks.
model.suggest_links(graph, n_links=5)
