import numpy as np

def scan_integers(
    data: bytes,
    delimiter: int,
    width: int,
    source: int,
    target: int,
    weight: int,
    decimal: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None: ...
