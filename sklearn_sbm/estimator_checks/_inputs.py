"""Checks of how an estimator takes good, odd and bad input."""

import copy
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp

from ._tools import (
    configure,
    fit,
    fit_and_listen,
    is_two_mode,
    must_work,
    noisy_graph,
    planted_graph,
    require,
    require_recovery,
    require_refusal,
    require_same_fit,
    require_valid_fit,
)


def _untidy(A: np.ndarray) -> sp.csr_array:
    """Store every entry, zeros too, as two halves, unsorted, with 64-bit indices."""
    n_nodes = len(A)
    data = np.tile(A[:, ::-1] / 2, 2).ravel()
    indices = np.tile(np.arange(n_nodes, dtype=np.int64)[::-1], 2 * n_nodes)
    indptr = np.arange(n_nodes + 1, dtype=np.int64) * 2 * n_nodes
    return sp.csr_array((data, indices, indptr), shape=A.shape)


def _arrays(X: Any) -> list[np.ndarray]:
    return [X.data, X.indices, X.indptr] if sp.issparse(X) else [X]


def _read_only(X: Any) -> Any:
    for array in _arrays(X):
        array.flags.writeable = False
    return X


def check_dense_equals_sparse(estimator: Any) -> None:
    """Storage and type of the matrix make no difference to the result."""
    A = noisy_graph()
    expected = fit(estimator, A)
    forms = {
        "a CSR matrix": sp.csr_matrix(A),
        "a CSC array of float32": sp.csc_array(A, dtype=np.float32),
        "a boolean COO array": sp.coo_array(A, dtype=bool),
        "a LIL array of int8": sp.lil_array(A, dtype=np.int8),
        "a read-only boolean array": _read_only(A.astype(bool, order="F")),
        "a read-only CSR array": _read_only(sp.csr_array(A)),
        "stored zeros, duplicates and unsorted 64-bit indices": _untidy(A),
    }
    for what, X in forms.items():
        with must_work(what):
            model = fit(estimator, X)
        require_same_fit(expected, model, what)


def check_input_unchanged(estimator: Any) -> None:
    """Neither fitting nor predicting writes to the matrix, even to tidy it."""
    A = 2 * noisy_graph() + np.eye(len(noisy_graph()))
    for X in (A, _untidy(A)):
        before = copy.deepcopy(_arrays(X))
        model = fit(estimator, X)
        for name in ("predict", "score_samples"):
            if hasattr(model, name):
                getattr(model, name)(X)
        require(
            all(map(np.array_equal, before, _arrays(X))),
            f"The input, a {type(X).__name__}, was changed.",
        )


def check_bad_input_refused(estimator: Any) -> None:
    """Input that is no graph raises a ValueError that names the cause."""
    A = noisy_graph()
    cases: dict[str, tuple[Any, tuple[str, ...]]] = {
        "a matrix that is not square": (A[:, :-1], ("square",)),
        "an edge list": (np.argwhere(A), ("edge list",)),
        "a weighted edge list": (np.argwhere(A[..., np.newaxis]), ("edge list",)),
        "negative entries": (A - np.eye(len(A))[::-1], ("negative",)),
        "negative sparse entries": (sp.csr_array(-A), ("negative",)),
        "infinite entries": (np.where(A, np.inf, 0), ("inf",)),
        "no nodes": (np.zeros((0, 0)), ("no nodes", "0 sample", "empty")),
        "a pivot table": (np.where(A, 1, np.nan), ("fillna", "contains NaN")),
    }
    if is_two_mode(estimator):
        del cases["a matrix that is not square"]
        del cases["an edge list"], cases["a weighted edge list"]
    if getattr(estimator, "_signed", False):
        del cases["negative entries"], cases["negative sparse entries"]
    if configure(estimator).get_params().get("n_clusters") is not None:
        cases["too few nodes"] = 1 - np.eye(2), ("n_clusters",)
    for what, (X, words) in cases.items():
        require_refusal(partial(fit, estimator, X), what, words)
    call = partial(configure(estimator).fit, A, np.ones((len(A), 2)))
    require_refusal(call, "a 2-D y", ("covariates", "2-D", "1d"))


def _require_warnings(messages: list[str], word: str | None, what: str) -> None:
    wanted = f"one warning that has {word!r}" if word else "no warning"
    require(
        len(messages) == 1 and word in messages[0].lower() if word else not messages,
        f"{what} should give {wanted}, but gave {messages}.",
    )


def check_asymmetric_input(estimator: Any) -> None:
    """Undirected models read a triangle as the full matrix, with one warning."""
    A = noisy_graph()
    expected, messages = fit_and_listen(estimator, A)
    _require_warnings(messages, None, "A clean graph")
    model, messages = fit_and_listen(estimator, np.triu(A))
    if getattr(model, "directed", False):
        _require_warnings(messages, None, "A directed graph")
    else:
        _require_warnings(messages, "symmetr", "An asymmetric matrix")
        require_same_fit(expected, model, "an upper triangle for the full matrix")


def check_weighted_input(estimator: Any) -> None:
    """Weights are either used, or read as edges with one warning."""
    truth = np.arange(45) % 3
    # Nearly every pair has an edge, so the blocks show in the counts alone.
    # Loops are drawn too: at such rates their absence would be structure of its own.
    rates = np.where(truth[:, np.newaxis] == truth, 12, 3) - 6 * np.eye(len(truth))
    weighted = np.random.RandomState(0).poisson(rates).astype(float)
    if not getattr(estimator, "directed", False):
        weighted = np.triu(weighted) + np.triu(weighted, 1).T
    A = np.sign(weighted)
    model, messages = fit_and_listen(estimator, weighted)
    if messages:
        _require_warnings(messages, "weight", "A weighted matrix")
        require_same_fit(fit(estimator, A), model, "weights, despite the warning")
    else:
        require_recovery(
            truth, model.labels_, "Weights gave no warning, yet are unused"
        )


def check_odd_graphs(estimator: Any) -> None:
    """Degenerate graphs and extreme settings simply work."""
    A = noisy_graph()
    cases: dict[str, tuple[np.ndarray, dict[str, Any]]] = {
        "isolated nodes": (np.pad(A, 2), {}),
        "several components": (np.kron(np.eye(5), 1 - np.eye(3)), {}),
        "no edges": (np.zeros((8, 8)), {}),
        "all edges": (1 - np.eye(8), {}),
        "self-loops": (A + np.eye(len(A)), {}),
        "n_clusters=1": (A, {"n_clusters": 1}),
    }
    if "tau" in estimator.get_params():
        cases |= {f"tau={tau}": (np.pad(A, 1), {"tau": tau}) for tau in (0.01, 1000)}
    for what, (X, settings) in cases.items():
        with must_work(what):
            model, messages = fit_and_listen(estimator, X, **settings)
            require_valid_fit(model, len(X))
            numerical = [message for message in messages if "encountered in" in message]
            _require_warnings(numerical, None, "Arithmetic")
            if hasattr(model, "score_samples"):
                finite = np.isfinite(model.score_samples(X[:3])).all()
                require(finite, "score_samples must be finite.")


def check_unobserved_pairs(estimator: Any) -> None:
    """NaN marks a pair that is neither an edge nor the lack of one."""
    A, truth = planted_graph()
    hidden = planted_graph(inside=0.1, between=0.1)[0][::-1, ::-1] > 0
    X = np.where(hidden, np.nan, A)
    with must_work("unobserved pairs"):
        model = fit(estimator, X)
    require_recovery(truth, model.labels_, "With unobserved pairs")
    require_same_fit(model, fit(estimator, sp.csr_array(X)), "NaN in sparse storage")
    if hasattr(model, "score_samples"):
        rows = np.array([X[0], np.nan_to_num(X[0]), np.where(hidden[0], 1, A[0])])
        unobserved, *observed = model.score_samples(rows)
        require(
            unobserved > max(observed),
            "A row must be likelier with NaN than with 0 or 1 in its place.",
        )
