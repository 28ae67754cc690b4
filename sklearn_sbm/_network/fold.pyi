import numpy as np

def fold(
    sources: np.ndarray, targets: np.ndarray, weights: np.ndarray | None, n_nodes: int
) -> tuple[tuple[np.ndarray, np.ndarray, np.ndarray], bool, bool]: ...
