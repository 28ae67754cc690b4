"""Default fits from five seeds, on unweighted largest components; ``CovariateSBM`` is
degree-corrected. A *sure* node is *overturned* if another seed gives its cluster under
0.5. Figures are means over seeds or their pairs. The long run has ten times the
``n_warmup`` and ``thin``. The 2 × 2 design has two modes of known odds, and its figure
is the worst error of their weights.
"""

import warnings
from itertools import permutations

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import Bunch

from sklearn_sbm import CovariateSBM, LogisticSBM, PoissonSBM
from tests.certainty import compare_seeds, share_by_rows, tilted_share, two_by_two
from tests.networks import load

from .harness import Row

TITLE = "Certainty across seeds"
SEEDS = range(5)
MODELS = {
    "Logistic": lambda **settings: LogisticSBM(**settings),
    "Poisson": lambda **settings: PoissonSBM(**settings),
    "Covariate": lambda **settings: CovariateSBM(degree_corrected=True, **settings),
}
# The name, the number of clusters, and whether a long run is affordable.
NETWORKS = {
    "lesmis": ("Les Misérables", 6, True),
    "polbooks": ("Political books", 5, True),
    "celegans": ("Celegans", 5, True),
    "usair": ("USAir", 5, True),
    "ns": ("NS", 8, True),
    "cora": ("Cora", 7, False),
    "power": ("Power", 8, False),
}


def fit(model, network, **settings):
    estimator = MODELS[model](n_clusters=NETWORKS[network][1], **settings)
    with warnings.catch_warnings(record=True, action="always") as caught:
        estimator.fit(load(network).adjacency)
    return Bunch(
        membership=estimator.membership_,
        diagnostics=estimator.diagnostics_,
        log_posterior=estimator.posterior_samples_.log_posterior.mean(axis=1).max(),
        warned=any(each.category is ConvergenceWarning for each in caught),
    )


def row(graph, model, overturned="", sure="", seeds="", other="", warned=""):
    return Row(
        {
            "Graph": graph,
            "Model": model,
            "Sure": sure,
            "Overturned": overturned,
            "Between seeds": seeds,
            "From long run": other,
            "Warn": warned,
        }
    )


def real_row(model, network):
    title, n_clusters, has_long_run = NETWORKS[network]
    fits = [fit(model, network, random_state=seed) for seed in SEEDS]
    tables = [each.membership for each in fits]
    overturned, distance = np.mean(
        [compare_seeds(*pair) for pair in permutations(tables, 2)], axis=0
    )
    from_long = ""
    if has_long_run:
        effort = {name: 10 * fits[0].diagnostics[name] for name in ("n_warmup", "thin")}
        long = fit(model, network, random_state=len(SEEDS), **effort).membership
        from_long = f"{np.mean([compare_seeds(each, long)[1] for each in tables]):.3f}"
    return row(
        f"{title}, K={n_clusters}",
        model,
        f"{overturned:.1%}",
        f"{np.mean(np.max(tables, axis=2) > 0.95):.0%}",
        f"{distance:.3f}",
        from_long,
        str(sum(each.warned for each in fits)),
    )


def design_row(model):
    tied, rows, columns = two_by_two(30)
    tilted, errors = two_by_two(30, tilted=True)[0], []
    for seed in SEEDS:
        estimator = MODELS[model](n_clusters=2, random_state=seed).fit(tied)
        errors.append(share_by_rows(estimator, rows, columns) - 0.5)
        truth = tilted_share(estimator, tied, tilted, rows, columns)
        errors.append(share_by_rows(estimator.fit(tilted), rows, columns) - truth)
    return row("2 × 2 design, K=2", model, other=f"{np.abs(errors).max():.3f}")


def figures():
    for network in NETWORKS:
        yield from (real_row(model, network) for model in MODELS)
    yield from (design_row(model) for model in MODELS)
