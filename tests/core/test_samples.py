"""Draws that were changed after the fit are refused, not handed to a kernel."""

import copy

import numpy as np
import pytest

from sklearn_sbm import CovariateSBM, LogisticSBM, MixedMembershipSBM, PoissonSBM
from sklearn_sbm.datasets import make_blockmodel
from sklearn_sbm.metrics import membership_matrix

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")

GRAPH = make_blockmodel(30, 0.05 + 0.6 * np.eye(2), random_state=0)
SHORT = {"n_init": 1, "n_chains": 1, "n_warmup": 3, "n_draws": 4, "random_state": 0}
MODELS = [LogisticSBM(2), PoissonSBM(None), CovariateSBM(), MixedMembershipSBM(2)]


@pytest.fixture(scope="module", params=MODELS, ids=lambda model: type(model).__name__)
def fitted(request):
    return request.param.set_params(**SHORT).fit(GRAPH)


def assert_refused(fitted, name, values):
    model = copy.deepcopy(fitted)
    model.posterior_samples_[name] = values
    for call in (
        lambda: model.score(GRAPH),
        lambda: model.predict_edge_proba([[0, 1]]),
        lambda: model.sample(0),
    ):
        with pytest.raises(ValueError, match="changed after the fit"):
            call()


@pytest.mark.parametrize("label", [-1, 1000, 2**32, 0.5, np.nan])
def test_labels_out_of_range(fitted, label):
    labels = fitted.posterior_samples_.labels.astype(type(label))
    labels[-1, -1, -1] = label
    assert_refused(fitted, "labels", labels)


def test_parameters_that_are_not_finite_or_are_cut(fitted):
    for name in fitted._axes:
        values = fitted.posterior_samples_[name]
        for bad in (np.nan, np.inf, -1e300):
            assert_refused(fitted, name, np.full(values.shape, bad))
        assert_refused(fitted, name, values[..., :0])
        assert_refused(fitted, name, None)


@pytest.mark.parametrize(
    ("model", "name"), [(MODELS[0], "eta"), (MODELS[0], "gamma"), (MODELS[3], "r")]
)
def test_logits_beyond_the_kernels_tables(model, name):
    samples = model.set_params(**SHORT).fit(GRAPH).posterior_samples_
    assert_refused(model, name, samples[name] + 1e12)


def test_draws_may_be_thinned_and_widened(fitted):
    model, samples = copy.deepcopy(fitted), fitted.posterior_samples_
    model.posterior_samples_.update({name: samples[name][:, ::2] for name in samples})
    expected = model.score(GRAPH)
    model.posterior_samples_.labels = model.posterior_samples_.labels.astype(np.int64)
    assert model.score(GRAPH) == expected


def test_metrics_read_any_whole_label_and_no_other():
    draws = np.array([[0, 0, 2**40], [-5, -5, 0]])
    assert membership_matrix(draws).tolist() == [[1, 0], [1, 0], [0, 1]]
    with pytest.raises(ValueError, match="cluster labels"):
        membership_matrix(np.where(draws, draws, np.inf))
