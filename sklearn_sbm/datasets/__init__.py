"""Networks to fit: generators with planted blocks, and real examples."""

from ._blockmodels import (
    make_blockmodel,
    make_degree_corrected_blockmodel,
    make_spike_graph,
)
from ._karate import load_karate_club

__all__ = [
    "load_karate_club",
    "make_blockmodel",
    "make_degree_corrected_blockmodel",
    "make_spike_graph",
]
