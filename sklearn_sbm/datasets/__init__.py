"""Networks to fit: generators with planted blocks, and real examples."""

from ._blockmodels import (
    make_blockmodel,
    make_degree_corrected_blockmodel,
    make_spike_graph,
)

__all__ = [
    "make_blockmodel",
    "make_degree_corrected_blockmodel",
    "make_spike_graph",
]
