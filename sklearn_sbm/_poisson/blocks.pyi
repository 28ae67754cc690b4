from .._groups.blocks import Blocks
from .._groups.layout import Layout
from .multigraph import Multigraph

class PoissonBlocks(Blocks):
    def __init__(self, layout: Layout, graph: Multigraph) -> None: ...
