"""
Overlapping communities and missing links
=========================================

A character of Les Misérables may take part in several plots. ``MixedMembershipSBM``
gives each a share in each community. Hiding a tenth of the links, and as many
non-links, shows how well it predicts them.

The fit may warn that ``q``, the strength of each community, is unsettled. Its
intervals would then need longer chains.
"""

import matplotlib.pyplot as plt
import networkx as nx
from sklearn.metrics import RocCurveDisplay

from sklearn_sbm import MixedMembershipSBM
from sklearn_sbm.io import to_adjacency
from sklearn_sbm.metrics import perplexity
from sklearn_sbm.model_selection import hold_out_edges
from sklearn_sbm.plot import plot_membership

graph = to_adjacency(nx.les_miserables_graph(), weight=None)
training, pairs, truth = hold_out_edges(graph.adjacency, random_state=0)
model = MixedMembershipSBM(5, random_state=0).fit(training)

proba = model.predict_edge_proba(pairs)
print(f"Held-out perplexity: {perplexity(truth, proba):.2f}")
major = graph.adjacency.sum(axis=1) >= 10
divided = model.membership_[major].max(axis=1).argsort()[:3]
print("The major characters who are most divided:", *graph.nodes[major][divided])

_, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
plot_membership(model, ax=left)
_ = RocCurveDisplay.from_predictions(truth, proba, name="Hidden pairs", ax=right)
