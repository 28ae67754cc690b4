"""Memberships as the features of a later step."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn import config_context
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import KFold, cross_val_score
from sklearn.pipeline import make_pipeline

from sklearn_sbm import CovariateSBM, PoissonSBM
from sklearn_sbm.estimator_checks._tools import planted_graph
from sklearn_sbm.io import Network

pytestmark = pytest.mark.filterwarnings(
    "error::UserWarning", "ignore::sklearn.exceptions.ConvergenceWarning"
)
QUICK = {"n_init": 2, "n_chains": 1, "n_warmup": 5, "n_draws": 5, "random_state": 0}
FOLDS = KFold(3, shuffle=True, random_state=0)


def test_memberships_feed_a_classifier_and_a_regressor():
    A, y = planted_graph()
    pipeline = make_pipeline(PoissonSBM(3, **QUICK), LogisticRegression())
    assert cross_val_score(pipeline, Network(A), y, cv=FOLDS).min() == 1
    pipeline = make_pipeline(PoissonSBM(3, **QUICK), Ridge())
    assert cross_val_score(pipeline, A, np.eye(3)[y], cv=FOLDS).min() > 0.9


def test_covariates_are_routed_to_transform():
    A, y = planted_graph(60, inside=0.2, between=0.2)
    model = CovariateSBM(3, **QUICK, covariate_scale=0.1)
    pipeline, x = make_pipeline(model, LogisticRegression()), 1.0 * y
    with config_context(enable_metadata_routing=True):
        scores = cross_val_score(pipeline, A, y, cv=FOLDS, params={"covariates": x})
    assert scores.min() == 1
    with pytest.warns(UserWarning, match="fitted with covariates"):
        pipeline.fit(A, y, covariatesbm__covariates=x).predict(A)


def test_frames_keep_the_names_of_nodes():
    pytest.importorskip("pandas")
    graph = Network(planted_graph(30)[0], [f"n{number}" for number in range(30)])
    model = PoissonSBM(3, **QUICK).set_output(transform="pandas")
    frame = model.fit_transform(graph)
    assert frame.index.tolist() == graph.nodes.tolist()
    assert frame.columns.tolist() == ["poissonsbm0", "poissonsbm1", "poissonsbm2"]
    assert_array_equal(frame, model.predict_proba(graph))
    assert model.transform(graph[[4, 2]]).index.tolist() == ["n4", "n2"]
