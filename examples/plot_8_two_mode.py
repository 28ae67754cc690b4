"""
The Southern women
==================

Davis, Gardner and Gardner (1941) recorded which of 14 social events each of 18 women
attended. No edge joins two women, or two events.
"""

import networkx as nx
from sklearn.cluster import SpectralClustering
from sklearn.metrics import adjusted_rand_score

from sklearn_sbm import BipartiteSBM, PoissonSBM
from sklearn_sbm.plot import plot_adjacency

graph = nx.davis_southern_women_graph()

# %%
# Spectral clustering looks for dense groups, so it cannot tell women from events. A
# blockmodel fits any pattern of links between its blocks.
A = nx.to_numpy_array(graph)
is_event = [kind for _, kind in graph.nodes(data="bipartite")]
spectral = SpectralClustering(2, affinity="precomputed", random_state=0)
for model in (spectral, PoissonSBM(2, random_state=0)):
    score = adjusted_rand_score(is_event, model.fit_predict(A))
    print(f"{type(model).__name__}: adjusted Rand index {score:.2f}")

# %%
# Given the table of women by events, ``BipartiteSBM`` clusters each side. Two circles
# of women have events of their own, and meet at the others.
table = nx.to_pandas_adjacency(graph).loc[graph.graph["top"], graph.graph["bottom"]]
model = BipartiteSBM(2, n_column_clusters=3, random_state=0).fit(table)
plot_adjacency(table, model)
model.to_frame().nsmallest(3, "probability")
