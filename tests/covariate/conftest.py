import pytest

from sklearn_sbm import CovariateSBM
from sklearn_sbm.datasets import make_mixed_covariates


@pytest.fixture
def quick():
    """Make estimators with chains too short to converge, or to be told so."""

    def make(**settings):
        short = {"n_init": 1, "n_chains": 1, "n_warmup": 5, "n_draws": 3}
        return CovariateSBM(**{**short, "random_state": 0, **settings})

    return make


@pytest.fixture
def data():
    """Two blocks, with a number that hints at them and a letter that names them."""
    return make_mixed_covariates(80, 2, within=0.3, ratio=0.3, random_state=0)
