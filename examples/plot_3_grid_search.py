"""
Choosing K and tau
==================

``GridSearchCV`` holds out nodes and scores the prediction of their edges, so it needs
no labels. The score climbs to the four planted blocks, and is flat beyond them. The
one-standard-error rule takes the fewest clusters that score about as well as the best.
"""

import warnings

from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV, KFold

from sklearn_sbm import LogisticSBM
from sklearn_sbm.datasets import make_degree_corrected_blockmodel
from sklearn_sbm.model_selection import one_standard_error
from sklearn_sbm.plot import plot_scores

graph = make_degree_corrected_blockmodel(300, 4, planted_fraction=0.7, random_state=0)

# Short chains are enough to rank the candidates.
search = GridSearchCV(
    LogisticSBM(n_init=3, n_chains=1, n_warmup=50, n_draws=150, thin=1, random_state=0),
    {"n_clusters": [2, 3, 4, 5, 6], "tau": [1, 10]},
    cv=KFold(shuffle=True, random_state=0),
    refit=one_standard_error,
)
with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
    search.fit(graph.adjacency)

plot_scores(search)
print(search.best_params_)
