import numpy as np

from .features import Features
from .inputs import Pairs, Prior

class Partition:
    n_nodes: int
    n_clusters: int
    n_slots: int
    def __init__(
        self, pairs: Pairs, features: Features, prior: Prior, labels: np.ndarray
    ) -> None: ...
    @property
    def labels(self) -> np.ndarray: ...
    def compact(self) -> None: ...
    def log_posterior(self) -> float: ...
    def merge_gains(self, first: int) -> np.ndarray: ...
