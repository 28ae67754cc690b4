"""Describe the public interface: python interface.py > interface.json.

Run that with a release installed, when there is a new one. The test then holds every
later version to it.
"""

import importlib
import inspect
import json
import warnings

import numpy as np

MODULES = ["", ".datasets", ".estimator_checks", ".io", ".metrics"]
MODULES += [".model_selection", ".plot"]
# Each length differs, so that a shape shows the order of its axes.
GRAPH = np.kron(np.eye(3), 1 - np.eye(7))
SETTINGS = {"n_clusters": 3, "n_chains": 4, "n_draws": 5, "random_state": 0}
COVARIATES = np.random.default_rng(0).normal(size=(21, 6))
FITS = {
    "LogisticSBM": [{}],
    "PoissonSBM": [{}, {"directed": True}],
    "CovariateSBM": [{}, {"directed": True, "degree_corrected": True}],
    "MixedMembershipSBM": [{}],
}


def arguments(function):
    """List the name, kind and default of each argument."""
    return [
        [each.name, each.kind.name, _describe(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def _describe(default):
    if default is inspect.Parameter.empty:
        return None
    return getattr(default, "__name__", repr(default))


def signatures():
    """Return the arguments of each public function, class and method of our own."""
    found = {}
    for suffix in MODULES:
        module = importlib.import_module("sklearn_sbm" + suffix)
        for name in module.__all__:
            item, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = arguments(item)
            for method, function in inspect.getmembers(item, inspect.isfunction):
                if method[0] != "_" and function.__module__.startswith("sklearn_sbm"):
                    found[f"{path}.{method}"] = arguments(function)
    return found


def _shapes(path, value):
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _shapes(f"{path}.{name}", inner)
    elif not path.endswith(("restarted_chains", "perplexity_trace_")):
        yield path, list(getattr(value, "shape", ()))


def shapes():
    """Return the shape of each public attribute of some fits."""
    found = {}
    for name, variants in FITS.items():
        for variant in variants:
            model = getattr(importlib.import_module("sklearn_sbm"), name)
            model = model(**SETTINGS, **variant)
            extras = {"covariates": COVARIATES} if name == "CovariateSBM" else {}
            with warnings.catch_warnings(action="ignore"):
                model.fit(GRAPH, **extras)
            for key, value in vars(model).items():
                if key.endswith("_") and key[0] != "_":
                    found.update(_shapes(f"{name}({','.join(variant)}).{key}", value))
    return found


if __name__ == "__main__":
    entries = {**signatures(), **shapes()}.items()
    lines = [f" {json.dumps(name)}: {json.dumps(value)}" for name, value in entries]
    print("{\n" + ",\n".join(lines) + "\n}")
