"""Checks of what a fit gives, and of what a fitted model predicts."""

import pickle
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._search.labels import contingency
from ._tools import (
    configure,
    fit,
    noisy_graph,
    planted_graph,
    require,
    require_distribution,
    require_recovery,
    require_rowwise,
    require_same_fit,
    require_valid_fit,
    split_nodes,
)


def check_planted_recovery(estimator: Any) -> None:
    """Three clear blocks are found."""
    A, truth = planted_graph()
    require_recovery(truth, fit(estimator, A).labels_, "labels_")


def check_reproducible(estimator: Any) -> None:
    """One seed gives one result, whatever was fitted before; a pickle keeps it."""
    A = noisy_graph()
    model = fit(estimator, A)
    refitted = fit(estimator, planted_graph(24)[0])
    labels = refitted.fit_predict(A)
    require_same_fit(model, refitted, "a second fit from the same random_state")
    require(np.array_equal(labels, model.labels_), "fit_predict must return labels_.")
    require_same_fit(model, pickle.loads(pickle.dumps(model)), "pickling")


def check_n_jobs(estimator: Any) -> None:
    """One job and two give the same result."""
    models = (fit(estimator, noisy_graph(), n_jobs=n_jobs) for n_jobs in (1, 2))
    require_same_fit(next(models), next(models), "n_jobs")


def check_labels_and_membership(estimator: Any) -> None:
    """Labels count from 0 by first appearance, and number the membership too."""
    require_valid_fit(fit(estimator, noisy_graph()), len(noisy_graph()))
    A, _ = planted_graph()
    model = fit(estimator, A)
    require_valid_fit(model, len(A))
    if hasattr(model, "membership_"):
        require(
            np.mean(model.membership_.argmax(axis=1) == model.labels_) > 0.9,
            "The columns of membership_ must be numbered like labels_.",
        )


def check_posterior_samples(estimator: Any) -> None:
    """Draws are plain arrays by chain and draw, numbered like the labels."""
    A, _ = planted_graph()
    model = fit(estimator, A, n_chains=2, n_draws=25)
    if not hasattr(model, "posterior_samples_"):
        return
    samples = model.posterior_samples_
    require(
        {"labels", "log_posterior"} <= set(samples),
        "posterior_samples_ must hold labels and log_posterior.",
    )
    found = np.shape(samples["log_posterior"])
    require(len(found) == 2, "log_posterior must have shape (n_chains, n_draws).")
    shape = getattr(model, "n_chains", found[0]), getattr(model, "n_draws", found[1])
    for name, values in samples.items():
        require(
            isinstance(values, np.ndarray) and values.shape[:2] == shape,
            f"posterior_samples_.{name} must be an array whose shape begins {shape}.",
        )
    require(
        np.isfinite(samples["log_posterior"]).all(), "log_posterior must be finite."
    )
    draws = samples["labels"]
    require(
        draws.shape[2:] == (len(A),) and draws.dtype.kind in "iu" and draws.min() >= 0,
        "Each draw of labels must hold one integer from 0 up for each node.",
    )
    width = int(max(draws.max(), model.labels_.max())) + 1
    require(
        width <= (getattr(model, "n_clusters", None) or width),
        "Draws of labels must be below n_clusters.",
    )
    for draw in draws.reshape(-1, len(A)):
        table = contingency(model.labels_, draw, (width, width))
        # A draw that splits a cluster may give its number to either part.
        shared, large = table.diagonal(), table.sum(axis=1) > 10
        require(
            np.all(shared[large] > table.sum(axis=0)[large] / 2),
            "Every draw of labels, in every chain, must be numbered like labels_.",
        )


def check_predict_new_nodes(estimator: Any) -> None:
    """Each new node joins the cluster of its block."""
    model, rows, truth = split_nodes(estimator)
    labels = require_rowwise(model.predict, rows)
    require_recovery(truth, np.r_[model.labels_, labels], "predict beside labels_")
    if hasattr(model, "predict_proba"):
        proba = require_rowwise(model.predict_proba, rows)
        require_distribution(proba, "predict_proba")
        require(
            np.array_equal(proba.argmax(axis=1), labels),
            "predict must give the largest column of predict_proba.",
        )


def check_score_new_nodes(estimator: Any) -> None:
    """Scores are log probabilities that prefer real rows to scrambled ones."""
    model, rows, _ = split_nodes(estimator)
    scores = require_rowwise(model.score_samples, rows)
    extremes = model.score_samples(np.outer([0, 1], np.ones(rows.shape[1])))
    require(
        all(np.all(np.isfinite(x) & (x <= 1e-6)) for x in (scores, extremes)),
        "score_samples must give finite log probabilities, also for no or all edges.",
    )
    price = scores.mean() - model.score(rows)
    require(
        price > -1e-8 and np.isclose(scores[0] - model.score(rows[:1]), price),
        "score must be the mean of score_samples, less any price of the model's own.",
    )
    require(
        model.score(rows) > model.score(np.roll(rows, 1, axis=1)) + 1,
        "score must prefer rows that follow the blocks to scrambled ones.",
    )


def check_edge_probabilities(estimator: Any) -> None:
    """Edges are likelier within blocks, and about as many as in the graph."""
    A, truth = planted_graph()
    pairs = np.argwhere(np.triu(np.ones_like(A), 1))
    proba = fit(estimator, A).predict_edge_proba(pairs)
    require(
        proba.shape == (len(pairs),) and np.all((proba >= 0) & (proba <= 1)),
        "predict_edge_proba must give one probability for each pair.",
    )
    _require_blocks(proba, A, truth, "predict_edge_proba")


def check_sample(estimator: Any) -> None:
    """Each sampled graph resembles the fitted one, and follows its own seed."""
    A, truth = planted_graph()
    model = fit(estimator, A)
    first, again, other = (
        sp.csr_array(model.sample(random_state=seed)).toarray() for seed in (0, 0, 1)
    )
    require(first.shape == A.shape, "sample must give a graph on the fitted nodes.")
    require(
        np.array_equal(first, again) and not np.array_equal(first, other),
        "sample must depend on its random_state, and on no other chance.",
    )
    require(
        getattr(model, "directed", False) or np.array_equal(first, first.T),
        "sample must give a symmetric matrix, unless the model is directed.",
    )
    _require_blocks(first[np.triu_indices_from(A, 1)], A, truth, "sample")


def _require_blocks(
    values: np.ndarray, A: np.ndarray, truth: np.ndarray, name: str
) -> None:
    first, second = np.triu_indices_from(A, 1)
    inside = truth[first] == truth[second]
    require(
        values[inside].mean() > 3 * values[~inside].mean(),
        f"{name} must make edges likelier within the planted blocks than between.",
    )
    ratio = values.sum() / A[first, second].sum()
    require(0.5 < ratio < 2, f"{name} gives {ratio:.2g} times the edges of the graph.")


def check_point_estimates(estimator: Any) -> None:
    """Each point estimate, and the mode alone, finds clear blocks."""
    A, truth = planted_graph()
    choices: list[dict[str, Any]] = [
        {"point_estimate": "binder"},
        {"point_estimate": "map"},
        {"n_draws": 0},
    ]
    for settings in choices:
        if settings.keys() <= configure(estimator).get_params().keys():
            model = fit(estimator, A, **settings)
            require_valid_fit(model, len(A))
            require_recovery(truth, model.labels_, f"With {settings}")
