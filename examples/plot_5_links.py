"""
Overlapping communities and missing links
=========================================

``MixedMembershipSBM`` gives each node a share in each community. Hiding a tenth of the
links, and as many non-links, shows how well it predicts them.
"""

import matplotlib.pyplot as plt
from sklearn.metrics import RocCurveDisplay

from sklearn_sbm import MixedMembershipSBM
from sklearn_sbm.datasets import make_mixed_membership
from sklearn_sbm.metrics import perplexity
from sklearn_sbm.model_selection import hold_out_edges
from sklearn_sbm.plot import plot_membership

graph = make_mixed_membership(300, 3, random_state=0)
training, pairs, truth = hold_out_edges(graph.adjacency, random_state=0)
model = MixedMembershipSBM(3, random_state=0).fit(training)

proba = model.predict_edge_proba(pairs)
print(f"Held-out perplexity: {perplexity(truth, proba):.2f}")

_, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
plot_membership(model, ax=left)
_ = RocCurveDisplay.from_predictions(truth, proba, name="Hidden pairs", ax=right)
