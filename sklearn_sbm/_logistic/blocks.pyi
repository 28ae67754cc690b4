import numpy as np

from .._core.model import State
from .._groups.blocks import Blocks
from .model import LogisticModel

class LogisticBlocks(Blocks):
    def __init__(
        self, model: LogisticModel, state: State, rng: np.random.Generator
    ) -> None: ...
    def open(self) -> bool: ...
    def close(self) -> None: ...
