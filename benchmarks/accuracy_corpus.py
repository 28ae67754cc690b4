"""Default fits with K=5, from two seeds, on the 52 networks of Ghasemian et al. (62 to
3,353 nodes); ``CovariateSBM`` is degree-corrected. A distance is the mean total
variation between two memberships. The stated error *holds* if the distance is under 1.5
times it plus 0.02.
"""

import numpy as np

from tests.certainty import compare_seeds
from tests.networks import corpus

from .accuracy_certainty import MODELS
from .harness import Row

TITLE = "The stated error on real networks"
# The sampler's constants were chosen on seeds 0 and 1.
SEEDS = 2, 3


def measure(model, adjacency):
    """Return the figures of two seeds on one network."""
    fits = [MODELS[model](n_clusters=5, random_state=x).fit(adjacency) for x in SEEDS]
    distance = compare_seeds(*(fit.membership_ for fit in fits))[1]
    errors = np.array([fit.diagnostics_.membership_error for fit in fits])
    return {
        "warn": np.mean(["labels" in fit.diagnostics_.unsettled for fit in fits]),
        "pooled": np.mean([fit.diagnostics_.pooled for fit in fits]),
        "distance": distance,
        "error": errors.mean(),
        "holds": np.mean(distance < 1.5 * errors + 0.02),
    }


def figures():
    for model in MODELS:
        found = [measure(model, adjacency) for adjacency in corpus().values()]
        mean = {name: np.mean([each[name] for each in found]) for name in found[0]}
        yield Row(
            {
                "Model": model,
                "Warn": f"{mean['warn']:.0%}",
                "Pooled": f"{mean['pooled']:.0%}",
                "Distance": f"{mean['distance']:.3f}",
                "Stated error": f"{mean['error']:.3f}",
                "It holds": f"{mean['holds']:.0%}",
            }
        )
