"""Zachary's karate club."""

import numpy as np
import scipy.sparse as sp

from .._network.matrices import compact
from .._network.network import Network

# Each member's friends of a higher number, as networkx lists them.
_FRIENDS = {
    0: [1, 2, 3, 4, 5, 6, 7, 8, 10, 11, 12, 13, 17, 19, 21, 31],
    1: [2, 3, 7, 13, 17, 19, 21, 30],
    2: [3, 7, 8, 9, 13, 27, 28, 32],
    3: [7, 12, 13],
    4: [6, 10],
    5: [6, 10, 16],
    6: [16],
    8: [30, 32, 33],
    9: [33],
    13: [33],
    14: [32, 33],
    15: [32, 33],
    18: [32, 33],
    19: [33],
    20: [32, 33],
    22: [32, 33],
    23: [25, 27, 29, 32, 33],
    24: [25, 27, 31],
    25: [31],
    26: [29, 33],
    27: [33],
    28: [31, 33],
    29: [32, 33],
    30: [32, 33],
    31: [32, 33],
    32: [33],
}
_OFFICERS_CLUB = [9, 14, 15, 18, 20, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31, 32, 33]


def load_karate_club() -> Network:
    """Load the friendships in a karate club that later split in two.

    Wayne Zachary observed the club and recorded who joined which side: "An
    information flow model for conflict and fission in small groups", Journal of
    Anthropological Research 33, 1977. The edges and their numbering are those of
    networkx, without weights.

    Returns
    -------
    club : :class:`~sklearn_sbm.io.Network`
        ``adjacency``, a csr_array of 34 nodes and 78 edges; ``nodes``, their
        numbers; ``node_attributes``, a dict with each member's ``club`` after the
        split; and ``target``, which is 0 for Mr. Hi's club and 1 for the officers'.

    Examples
    --------
    >>> from sklearn_sbm.datasets import load_karate_club
    >>> club = load_karate_club()
    >>> club.adjacency.shape, int(club.target.sum())
    ((34, 34), 17)
    """
    nodes = np.arange(34)
    upper = np.zeros((len(nodes), len(nodes)))
    for member, friends in _FRIENDS.items():
        upper[member, friends] = 1
    target = np.isin(nodes, _OFFICERS_CLUB).astype(np.int64)
    return Network(
        adjacency=compact(sp.csr_array(upper + upper.T)),
        nodes=nodes,
        node_attributes={"club": np.array(["Mr. Hi", "Officer"])[target]},
        directed=False,
        target=target,
    )
