"""What a picture of a network shows, whichever library draws it."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from .._base.observed import own_membership
from .._search.labels import canonical
from ._common import MAX_LEGEND_ENTRIES, coloured_level, colours, fitted
from ._inputs import Clustered, read_clustered, read_levels
from ._layout import place_nodes
from ._radial import Radial, radial_layout

MAX_EDGES = 10_000
# Every other cluster of a hierarchy's group has this share of its brightness.
_SHADE = 0.72


class Scene(NamedTuple):
    """The nodes of a graph with their places and colours."""

    graph: Clustered
    #: The symmetric pattern of the edges.
    edges: sp.csr_array
    points: np.ndarray
    certainty: np.ndarray
    #: The groups that share a hue, which are the clusters or a level above them: the
    #: title of their key, their names, and the number of each node's.
    title: str
    groups: np.ndarray
    codes: np.ndarray
    #: The colour of each node.
    colour: np.ndarray
    radial: Radial | None

    def pairs(self, max_edges: int) -> np.ndarray:
        """Return the ends of the edges, or of a fixed random sample of them."""
        return sample_pairs(self.edges, max_edges)

    def lines(self, pairs: np.ndarray) -> np.ndarray:
        """Return the points along each edge."""
        return self.points[pairs] if self.radial is None else self.radial.curves(pairs)


def sample_pairs(edges: sp.csr_array, max_edges: int) -> np.ndarray:
    """Return each edge once, or so many of them."""
    pairs = np.column_stack(sp.triu(edges).nonzero())
    if len(pairs) > max_edges:
        pairs = np.random.default_rng(0).choice(pairs, max_edges, replace=False)
    return pairs


def make_scene(A: Any, model: Any, layout: Any) -> Scene:
    """Read the graph as the model did, and lay it out."""
    graph = read_clustered(A, model, fitted(model, "labels_"))
    edges, title, radial = graph.links(), "cluster", None
    groups, codes = np.unique(graph.labels, return_inverse=True)
    certainty = np.ones(len(codes))
    if hasattr(model, "membership_"):
        certainty = own_membership(model)
    if not _goes_round(layout, model, codes):
        points = place_nodes(layout, edges, codes, graph.nodes)
        colour = colours(len(groups))[codes]
    else:
        radial = radial_layout(edges, levels := read_levels(model))
        points, shade = radial.points, np.ones(len(codes))
        if len(groups) > MAX_LEGEND_ENTRIES and _level_of(codes, levels) is not None:
            at = coloured_level(levels)
            shade[radial.order] = _SHADE ** (canonical(codes[radial.order]) % 2)
            title, codes = f"level {at}", levels[at]
            groups = np.unique(model.levels_[at])
        colour = colours(len(groups))[codes] * shade[:, None]
    return Scene(graph, edges, points, certainty, title, groups, codes, colour, radial)


def _goes_round(layout: Any, model: Any, codes: np.ndarray) -> bool:
    if not isinstance(layout, str) or layout not in ("auto", "hierarchy"):
        return False
    if layout == "hierarchy":
        if not hasattr(model, "labels_"):
            raise ValueError("layout='hierarchy' needs a fitted NestedSBM, not labels.")
        return True
    nested = len(getattr(model, "levels_", ())) > 1
    return nested and _level_of(codes, read_levels(model)) is not None


def _level_of(codes: np.ndarray, levels: np.ndarray) -> int | None:
    """Find the clusters among the levels; communities of a cut need not be one."""
    same = (at for at, level in enumerate(levels) if np.array_equal(level, codes))
    return next(same, None)
