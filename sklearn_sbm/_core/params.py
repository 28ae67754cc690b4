"""Constraints on parameters, for scikit-learn's checker, and the random seed."""

from numbers import Integral, Real
from typing import Any

import numpy as np
from sklearn.utils import check_random_state
from sklearn.utils._param_validation import Interval, StrOptions

__all__ = [
    "COUNT",
    "NON_NEGATIVE_COUNT",
    "POSITIVE",
    "Interval",
    "StrOptions",
    "seed_sequence",
]

COUNT = Interval(Integral, 1, None, closed="left")
NON_NEGATIVE_COUNT = Interval(Integral, 0, None, closed="left")
POSITIVE = Interval(Real, 0, None, closed="neither")


def seed_sequence(random_state: Any) -> np.random.SeedSequence:
    """Turn None, an integer, a RandomState or a Generator into a root seed."""
    if not isinstance(random_state, np.random.Generator):
        random_state = check_random_state(random_state)
    return np.random.SeedSequence(int.from_bytes(random_state.bytes(16), "little"))
