"""
Communities, and how sure to be
===============================

Zachary's karate club split in two. The posterior agrees on most members, and says
which ones it cannot place.
"""

import matplotlib.pyplot as plt

from sklearn_sbm import LogisticSBM
from sklearn_sbm.datasets import load_karate_club
from sklearn_sbm.plot import plot_membership, plot_network, plot_trace

club = load_karate_club()
model = LogisticSBM(n_clusters=2, random_state=0).fit(club.adjacency)

_, (left, right) = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
plot_network(club.adjacency, model, ax=left)
plot_membership(model, ax=right)

# %%
# The least certain members have friends on both sides.
model.to_frame().nsmallest(3, "probability")

# %%
# The chains overlap, so their draws of gamma can be trusted.
plot_trace(model, "gamma", (0, 1))
print(f"R-hat: {model.diagnostics_.rhat.gamma[0, 1]:.3f}")
