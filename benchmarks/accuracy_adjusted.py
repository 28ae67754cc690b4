"""Planted graphs add an *effect* to the log-odds within each level of an attribute, and
a *strength* within each community. On the real ones a grid search picks K, and AMI is
the adjusted mutual information of the communities with the attribute.
"""

from sklearn.metrics import adjusted_mutual_info_score as ami
from sklearn.metrics import normalized_mutual_info_score as nmi
from sklearn.model_selection import GridSearchCV, KFold

from sklearn_sbm import LogisticSBM
from tests.logistic.attributed import coverage, law_firm, odds_ratio, planted, school

from .harness import Row

TITLE = "Adjusted beside plain"
FOLDS = KFold(4, shuffle=True, random_state=0)


def row(graph, measure, adjusted, plain=""):
    return Row(
        {"Graph": graph, "Measure": measure, "Adjusted": adjusted, "Plain": plain}
    )


def search(graph, attribute, counts):
    model = LogisticSBM(adjust_for=attribute, random_state=0)
    grid = {"n_clusters": counts}
    return GridSearchCV(model, grid, cv=FOLDS, refit=False).fit(graph)


def intervals():
    cases = [
        {"n_levels": 3, "effect": 1},
        {"n_levels": 2, "effect": 0},
        {"n_levels": 8, "effect": 2},
        {"n_levels": 2, "effect": 1, "tied": 0.5},
    ]
    shares = [coverage(200, **case) for case in cases]
    found = f"{min(shares):.1%} to {max(shares):.1%}"
    yield row("Four designs, 200 graphs each", "coverage of 95% intervals", found)
    for sampler in ("linear", "polya-gamma"):
        model = LogisticSBM(2, adjust_for="office", sampler=sampler, random_state=0)
        found = "{:.1f} ({:.1f} to {:.1f})".format(*odds_ratio(model.fit(law_firm())))
        yield row("Law firm, K=2", f"odds ratio of office, ``{sampler}``", found)


def recovery():
    name = "Effect 3, strength 2, five graphs"
    graphs = [planted(600, 3, 3, effect=3, strength=2, seed=x) for x in range(5)]
    found = [
        [LogisticSBM(3, adjust_for=x, random_state=0).fit_predict(g) for g in graphs]
        for x in ("group", None)
    ]
    truths = {
        "communities": [graph.target for graph in graphs],
        "attribute": [graph.node_attributes["group"] for graph in graphs],
    }
    for what, truth in truths.items():
        scores = [list(map(nmi, truth, labels)) for labels in found]
        ranges = (f"{min(x):.2f} to {max(x):.2f}" for x in scores)
        yield row(name, f"NMI with {what}", *ranges)
    for strength in (2, 0):
        graphs = [
            planted(300, 3, 3, effect=3, strength=strength, seed=x) for x in range(5)
        ]
        picks = (search(g, "group", [1, 2, 3, 4]).best_params_ for g in graphs)
        yield row(
            f"Effect 3, strength {strength}, five graphs",
            f"K picked, of {3 if strength else 1} planted",
            ", ".join(str(pick["n_clusters"]) for pick in picks),
        )


def real(name, graph, attribute, counts):
    columns = []
    for adjust_for in (attribute, None):
        found = search(graph, adjust_for, counts)
        model = LogisticSBM(adjust_for=adjust_for, random_state=0, **found.best_params_)
        shared = ami(graph.node_attributes[attribute], model.fit_predict(graph))
        columns.append(f"{model.n_clusters}; {found.best_score_:.2f}; {shared:z.2f}")
    subject = f"{name}, K up to {max(counts)}"
    yield row(subject, f"K; score; AMI with {attribute}", *columns)


def figures():
    yield from intervals()
    yield from recovery()
    yield from real("Law firm", law_firm(), "office", [1, 2, 3, 4, 5])
    yield from real("Primary school", school(), "class", [1, 2, 3, 4])
