import numpy as np
import scipy.sparse as sp

from .._core.model import State

def log_integrals(
    draw: State,
    rows: np.ndarray,
    degrees: np.ndarray,
    missing: sp.csr_array,
    tau: float,
) -> np.ndarray: ...
