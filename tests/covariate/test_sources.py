"""Covariates that come with the graph, or through a transformer."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.compose import make_column_transformer
from sklearn.decomposition import TruncatedSVD
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from sklearn_sbm import CovariateSBM, PoissonSBM
from sklearn_sbm.datasets import make_continuous_covariates
from sklearn_sbm.io import Network
from sklearn_sbm.metrics import error_rate

pd = pytest.importorskip("pandas")
pytestmark = pytest.mark.filterwarnings(
    "error::UserWarning", "ignore::sklearn.exceptions.ConvergenceWarning"
)
FOLDS = KFold(3, shuffle=True, random_state=0)


def make(**settings):
    quick = {"n_init": 2, "n_chains": 1, "n_warmup": 10, "n_draws": 10, "thin": 1}
    return CovariateSBM(2, random_state=0, **quick, **settings)


@pytest.fixture(scope="module")
def network():
    data = make_continuous_covariates(120, ratio=0.5, random_state=0)
    rng, y = np.random.default_rng(0), data.target
    words = np.array([["cell", "gene", "virus"], ["star", "orbit", "comet"]])
    columns = {
        "age": 8.0 * y + rng.normal(size=120),
        "noise": rng.normal(size=120),
        "title": [None, *(" ".join(rng.choice(words[k], 6)) for k in y[1:])],
    }
    names = [f"n{number}" for number in range(120)]
    return Network(data.adjacency, names, pd.DataFrame(columns), target=y)


def test_columns_give_what_a_table_gives(network):
    nx = pytest.importorskip("networkx")
    A, table = network.adjacency, network.node_attributes[["age", "noise"]]
    expected = make().fit(A, covariates=table).score_samples(A, covariates=table)
    graph = nx.from_scipy_sparse_array(A)
    for node, row in table.iterrows():
        graph.nodes[node].update(row, both=row.tolist())
    for X, columns in [(network, table.columns), (graph, list(table)), (graph, "both")]:
        model = make(covariate_columns=columns).fit(X)
        model.set_params(covariate_columns="other")
        assert_array_equal(model.score_samples(X), expected)
        assert_array_equal(model.score_samples(A, covariates=table.values), expected)
    with pytest.warns(UserWarning, match="fitted with covariates"):
        model.score(A)


def test_one_grid_asks_whether_covariates_help(network):
    grid = {"covariate_columns": [None, ["noise"], ["age"]]}
    search = GridSearchCV(make(), grid, cv=FOLDS, error_score="raise").fit(network)
    assert search.best_params_ == {"covariate_columns": ["age"]}
    assert search.best_estimator_.nodes_.tolist() == network.nodes.tolist()


@pytest.mark.parametrize(
    ("columns", "transformer", "name"),
    [
        ("title", TfidfVectorizer(), "cell"),
        (["title"], make_pipeline(TfidfVectorizer(), TruncatedSVD()), "truncatedsvd0"),
        (
            ["noise", "age"],
            make_column_transformer((StandardScaler(), ["age"])),
            "standardscaler__age",
        ),
        (["age"], make_pipeline(FunctionTransformer(np.array)), "x0"),
    ],
)
def test_transformers(network, columns, transformer, name):
    old, new = np.arange(90), np.arange(90, 120)
    model = make(covariate_columns=columns, covariate_transformer=transformer)
    model = pickle.loads(pickle.dumps(model.fit(network[np.ix_(old, old)])))
    labels = np.r_[model.labels_, model.predict(network[np.ix_(new, old)])]
    assert error_rate(network.target, labels) < 0.05
    assert model.covariate_names_in_[0] == name
    assert not hasattr(transformer, "vocabulary_")


def test_a_transformer_is_tuned(network):
    select = make_column_transformer((StandardScaler(), ["age"]))
    select.set_params(remainder="passthrough")
    grid = {"covariate_transformer__standardscaler": ["drop", StandardScaler()]}
    model = make(covariate_columns=["age", "noise"], covariate_transformer=select)
    search = GridSearchCV(model, grid, cv=FOLDS, error_score="raise").fit(network)
    assert search.best_index_ == 1


def test_mistakes_are_named(network):
    table = network.node_attributes
    with pytest.raises(ValueError, match=r"'height'.*'age', 'noise'"):
        make(covariate_columns=["height"]).fit(network)
    with pytest.raises(ValueError, match="bare matrix"):
        make(covariate_columns="age").fit(network.adjacency)
    with pytest.raises(ValueError, match="twice"):
        make(covariate_columns="age").fit(network, covariates=table)
    model = make(covariate_transformer=TfidfVectorizer())
    with pytest.raises(ValueError, match="ColumnTransformer"):
        model.fit(network, covariates=table)
    with pytest.warns(UserWarning, match="no covariates to transform"):
        model.fit(network)
    assert model.set_params(covariate_columns=[]).fit(network).covariate_profiles_ == {}
    with pytest.raises(TypeError, match=r"'covariate'.*X and covariates"):
        model.predict(network, covariate=table)
    with pytest.raises(TypeError, match="covariates"):
        PoissonSBM(n_draws=0).fit(network).predict(network, covariates=table)
