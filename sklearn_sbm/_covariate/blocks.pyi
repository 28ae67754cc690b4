from .._groups.blocks import Blocks
from .._groups.layout import Layout
from .features import Features
from .inputs import Prior

class CovariateBlocks(Blocks):
    def __init__(
        self, layout: Layout, poisson: bool, features: Features, prior: Prior
    ) -> None: ...
