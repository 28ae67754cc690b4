"""Covariates in every form that users hold them."""

import copy
import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


@pytest.fixture
def columns(data):
    size, kind = data.covariates.T.tolist()
    size[3] = kind[4] = None
    return {"size": size, "kind": kind, "flag": [i % 3 == 0 for i in range(80)]}


def assert_same_fit(first, second):
    for name, draws in first.posterior_samples_.items():
        assert_allclose(draws, second.posterior_samples_[name], rtol=1e-7, atol=1e-9)


FORMS = {
    "pandas": pd.DataFrame,
    "pandas nullable": lambda columns: pd.DataFrame(columns).convert_dtypes(),
    "pandas object": lambda columns: pd.DataFrame(columns, dtype=object),
    "pandas category": lambda columns: pd.DataFrame(columns).astype(
        {"kind": pd.CategoricalDtype(["unused", "b", "a"]), "flag": "category"}
    ),
    "polars": pl.DataFrame,
    "polars category": lambda columns: pl.DataFrame(columns).cast(
        {"kind": pl.Categorical}
    ),
    "rows": lambda columns: list(zip(*columns.values(), strict=True)),
    "objects": lambda columns: pd.DataFrame(columns).to_numpy(),
    "records": lambda columns: pd.DataFrame(columns).to_records(index=False),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_fit(quick, data, columns, form):
    expected = quick().fit(data.adjacency, covariates=columns)
    model = quick().fit(data.adjacency, covariates=FORMS[form](columns))
    assert_same_fit(model, expected)
    assert len(model.center_names_) == 1
    assert len(model.category_names_) == 4


@pytest.mark.parametrize(
    "form",
    [
        list,
        pd.Series,
        pl.Series,
        lambda x: x[:, None],
        np.ma.masked_invalid,
        lambda x: [Decimal(item) for item in x],
        lambda x: sp.csr_matrix(x[:, None]),
    ],
)
def test_one_numeric_column(quick, data, form):
    values = data.covariates[:, 0].astype(float)
    values[5] = np.nan
    expected = quick().fit(data.adjacency, covariates=values)
    assert_same_fit(quick().fit(data.adjacency, covariates=form(values)), expected)


@pytest.mark.parametrize("layout", [sp.csr_array, sp.csc_matrix, sp.coo_array])
@pytest.mark.parametrize("dtype", [float, bool])
@pytest.mark.parametrize("standardize", [True, False])
def test_sparse_equals_dense(quick, data, layout, dtype, standardize):
    rng = np.random.default_rng(0)
    dense = rng.poisson(0.3 + data.target[:, None], (80, 5)).astype(dtype)
    dense[:, 2] = 0
    matrix = layout(dense)
    expected = quick(standardize=standardize).fit(data.adjacency, covariates=dense)
    model = quick(standardize=standardize).fit(data.adjacency, covariates=matrix)
    assert_same_fit(model, expected)
    assert_array_equal(matrix.toarray(), dense)
    scores = expected.score_samples(data.adjacency, covariates=dense)
    for fitted in (model, expected):
        for given in (matrix, dense):
            assert_allclose(
                fitted.score_samples(data.adjacency, covariates=given), scores
            )


def test_wide_sparse_covariates(quick, data):
    words = sp.random_array((80, 30_000), density=1e-3, random_state=0)
    model = quick(n_clusters=2, n_draws=0, count_features=None)
    model.fit(data.adjacency, covariates=words)
    assert len(model.center_names_) == len(np.unique(words.col))
    assert len(model.covariate_profiles_) == 30_000


def test_constant_and_empty_columns_change_nothing(quick, data, columns):
    expected = quick().fit(data.adjacency, covariates=columns)
    padded = pd.DataFrame(columns).assign(one=0.1, word="w", empty=np.nan, none=None)
    model = quick().fit(data.adjacency, covariates=padded)
    assert_same_fit(model, expected)
    assert_allclose(model.covariate_profiles_["one"], 0.1)
    assert_allclose(model.covariate_profiles_["word=w"], 1)
    alone = quick().fit(data.adjacency, covariates=np.full(80, 7))
    assert_same_fit(alone, quick().fit(data.adjacency))


@pytest.mark.parametrize("factor", [1e-200, 1000, 1e200])
def test_standardising_removes_units_but_profiles_keep_them(quick, data, factor):
    values = data.covariates[:, 0].astype(float)
    expected = quick().fit(data.adjacency, covariates=values)
    model = quick().fit(data.adjacency, covariates=(values + 50) * factor)
    assert_array_equal(model.labels_, expected.labels_)
    assert_allclose(
        model.covariate_profiles_["x0"],
        (expected.covariate_profiles_["x0"] + 50) * factor,
    )


@pytest.mark.parametrize("chosen", [["code"], [1], [-1], [False, True]])
def test_categorical_features(quick, data, chosen):
    frame = pd.DataFrame({"flag": data.target == 1, "code": 10 * data.target})
    model = quick(categorical_features=chosen).fit(data.adjacency, covariates=frame)
    assert list(model.covariate_profiles_) == ["flag", "code=0", "code=10"]


@pytest.mark.parametrize("chosen", [["nope"], [2], [True], [0.5]])
def test_bad_categorical_features(quick, data, chosen):
    with pytest.raises(ValueError, match="categorical_features"):
        quick(categorical_features=chosen).fit(
            data.adjacency, covariates=data.covariates
        )


def test_binned_numbers_are_categories(quick, data):
    bins = pd.cut(pd.Series(data.covariates[:, 0], name="bin", dtype=float), [-9, 0, 9])
    model = quick().fit(data.adjacency, covariates=bins)
    assert model.category_names_.tolist() == ["bin=(-9, 0]", "bin=(0, 9]"]


DAYS = [datetime.date(2020, 1, 1) + datetime.timedelta(day) for day in range(80)]


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (pd.DataFrame({"age": np.ones(79)}), r"'age'.*79 rows.*80 nodes"),
        (np.ones((2, 80)), "transpose"),
        ({"a": np.ones(80), "age": np.ones(3)}, "'age' has 3 rows"),
        (pd.DataFrame({"age": [np.inf] + [1.0] * 79}), "'age' has infinite"),
        (pl.DataFrame({"age": [-np.inf] + [1.0] * 79}), "'age' has infinite"),
        (sp.csr_array(([np.inf], ([3], [2])), shape=(80, 4)), "'x2' has infinite"),
        (pd.DataFrame({"born": pd.to_datetime(DAYS)}), "'born' holds dates"),
        (pd.DataFrame({"born": DAYS}), "'born' holds dates"),
        (pd.DataFrame({"born": pd.period_range("2020", periods=80)}), "'born'.*dates"),
        (pl.DataFrame({"born": DAYS}), "'born' holds dates"),
        (np.arange(80).astype("timedelta64[ns]"), "'x0' holds dates"),
        (pd.DataFrame({"tags": [["a"]] * 80}), "'tags' holds a list"),
        (np.ones(80) * 1j, "'x0' holds a complex"),
        (pd.DataFrame(np.ones((80, 2)), columns=["a", "a"]), "named 'a'"),
        (np.ones((80, 2, 2)), r"shape \(80, 2, 2\)"),
        ("age", r"this str has shape \(\)"),
        (dict.fromkeys(range(80), 1.0), "keyed by node"),
    ],
)
def test_bad_covariates_are_named(quick, data, bad, message):
    with pytest.raises(ValueError, match=message):
        quick().fit(data.adjacency, covariates=bad)


def test_values_far_beyond_the_scale_are_refused(quick, data):
    huge = {"income": data.covariates[:, 0] * 1e9}
    with pytest.raises(ValueError, match=r"'income'.*standardize=True"):
        quick(standardize=False).fit(data.adjacency, covariates=huge)


def test_reaching_max_clusters_warns(quick, data):
    wide = data.covariates[:, 0] * 1000
    with pytest.warns(UserWarning, match="max_clusters=10"):
        model = quick(standardize=False, tau=1000, max_clusters=10)
        model.fit(data.adjacency, covariates=wide)
    assert model.n_clusters_ == 10


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("who", [f"user{i}" for i in range(80)]),
        ("row", np.random.default_rng(0).permutation(80) + 1),
        ("user_id", np.random.default_rng(0).choice(10**6, 80, replace=False)),
    ],
)
def test_identifiers_warn(quick, data, name, values):
    with pytest.warns(UserWarning, match=f"'{name}' looks like an identifier"):
        quick().fit(data.adjacency, covariates={name: values})


def test_distinct_measurements_do_not_warn(quick, data):
    paid = np.random.default_rng(0).choice(10**6, 80, replace=False)
    model = quick().fit(data.adjacency, covariates={"paid": paid})
    assert model.center_names_.tolist() == ["paid"]


def test_numbers_among_text_warn(quick, data):
    with pytest.warns(UserWarning, match="'age' mixes numbers and text"):
        quick().fit(data.adjacency, covariates={"age": [1, 2, 3, "n/a"] * 20})


def test_rows_are_matched_by_name(quick, data, columns):
    names = [f"n{i}" for i in range(80)]
    graph = pd.DataFrame(data.adjacency.toarray(), names, names)
    frame = pd.DataFrame(columns, index=names)
    shuffled = frame.sample(frac=1, random_state=0)
    before = copy.deepcopy(shuffled)
    model = quick().fit(graph, covariates=shuffled)
    assert_same_fit(model, quick().fit(data.adjacency, covariates=columns))
    assert_allclose(
        model.score_samples(graph, covariates=shuffled[["flag", "size", "kind"]]),
        model.score_samples(data.adjacency, covariates=columns),
    )
    pd.testing.assert_frame_equal(shuffled, before)
    with pytest.raises(ValueError, match="Missing: 'n7'"):
        quick().fit(graph, covariates=frame.drop("n7"))


def test_unseen_categories_count_as_missing(quick, data, columns):
    model = quick().fit(data.adjacency, covariates=columns)
    unknown = {"size": [None] * 80, "kind": ["z"] * 80, "flag": [None] * 80}
    with pytest.warns(UserWarning, match="fitted with covariates"):
        edges_alone = model.score_samples(data.adjacency)
    assert_allclose(
        model.score_samples(data.adjacency, covariates=unknown), edges_alone
    )


def test_new_covariates_must_match_the_fitted_ones(quick, data, columns):
    model = quick().fit(data.adjacency, covariates=columns)
    frame = pd.DataFrame(columns)
    for bad, message in [
        (frame.drop(columns="kind"), r"lacks the columns \['kind'\]"),
        (np.ones((80, 2)), "has 2 columns, but fit was given 3"),
        (frame.assign(size="big"), "'size' holds text"),
        (frame[:5], "5 rows, but X has 80"),
    ]:
        with pytest.raises(ValueError, match=message):
            model.predict(data.adjacency, covariates=bad)
    with pytest.raises(ValueError, match="fit was given 0"):
        quick().fit(data.adjacency).predict(data.adjacency, covariates=frame)
