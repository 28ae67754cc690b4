"""Fit the karate club, and print its communities and how sure to be of them."""

import numpy as np

from sklearn_sbm import LogisticSBM
from sklearn_sbm.datasets import load_karate_club
from sklearn_sbm.metrics import credible_interval

club = load_karate_club()
model = LogisticSBM(n_clusters=2, random_state=0).fit(club.adjacency)

print("Zachary's karate club: 34 members, 78 friendships\n")
for label in range(model.n_clusters_):
    print(f"Community {label}:", *club.nodes[model.labels_ == label])

print("\nLeast certain members:")
certainty = model.membership_.max(axis=1)
for node in np.argsort(certainty)[:3]:
    label, probability = model.labels_[node], certainty[node]
    print(
        f"  member {node:2d} is in community {label} with probability {probability:.2f}"
    )

low, high = credible_interval(model.posterior_samples_.gamma[..., 0, 1])
print("\nLog-odds of a friendship between the communities, relative to within:")
print(
    f"  gamma = {model.gamma_[0, 1]:.2f}, 95% credible interval [{low:.2f}, {high:.2f}]"
)
