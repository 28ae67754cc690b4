"""The format of stored estimators, and the way from older formats to it.

Fitted state is arrays and plain containers, and a pickle finds its class by the public
name, so private modules can move. To change what a fit stores, or to add a parameter,
raise `FORMAT_VERSION` once for the release, migrate the older states as
``_upgrade_from_2`` does, and add fixtures with ``python -m tests.release.stored``.
Never replace the fixtures of a released version.
"""

import copyreg
import sys
from abc import ABCMeta
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import Bunch

from .._posterior.diagnostics import disagreement_of_draws, judge, without_draws
from .._posterior.modes import find_modes
from .._sampling.model import copy_state
from .warm_start import signature

#: The layout of a fitted estimator. Raise it with each release whose pickles hold
#: more or other things, and bring the older ones up to date in `StorageMixin`.
FORMAT_VERSION = 3


class StoredByName(ABCMeta):
    """The type of classes that a pickle finds by their public names alone."""


def _reduce_class(cls: type) -> Any:
    """Keep private modules, which may move, out of pickles."""
    package = sys.modules["sklearn_sbm"]
    if getattr(package, cls.__name__, None) is cls:
        return package._estimator_class, (cls.__name__,)
    return cls.__qualname__


copyreg.pickle(StoredByName, _reduce_class)


class StorageMixin(BaseEstimator, metaclass=StoredByName):
    """Marks each pickle with its format, and upgrades those of older formats."""

    diagnostics_: Bunch
    posterior_samples_: Bunch

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_format_version": FORMAT_VERSION}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        version = state.pop("_format_version", FORMAT_VERSION)
        if version > FORMAT_VERSION:
            raise ValueError(
                "This estimator was stored by a later release of sklearn-sbm. "
                "Upgrade the package to load it."
            )
        if "_fit_points" in state:
            state.setdefault("_n_neighbors_", state["n_neighbors"])
        super().__setstate__(state)
        if version < FORMAT_VERSION:
            # A new parameter's default does what the fit did.
            for name, default in type(self)().get_params(deep=False).items():
                self.__dict__.setdefault(name, default)
        if version < 2:
            self._upgrade_from_1()
        if version < 3:
            self._upgrade_from_2()

    def _upgrade_from_1(self) -> None:
        """Add what format 1 lacks."""
        if hasattr(self, "labels_"):
            self._observed: Bunch | None = None
            _add_modes_and_verdict(self)

    def _upgrade_from_2(self) -> None:
        """State the error of the stored chains, and let runs go on from their ends."""
        if not hasattr(self, "labels_"):
            return
        # Scores averaged over as many draws as the other predictions.
        self._n_scoring_draws: int | None = None
        diagnostics = self.diagnostics_
        n_chains = len(self.posterior_samples_.labels)
        # One chain was compared in halves. A hard graph's chains each pooled walkers.
        error = diagnostics.label_disagreement / np.sqrt(
            4 if n_chains == 1 else n_chains
        )
        chains = getattr(self, "_chains", {})
        pooled = bool(chains.get("hard")) and len(chains["places"][0]) > 1
        n_runs = len(chains["places"][0]) if pooled else 1
        diagnostics.update(membership_error=error, pooled=pooled, n_runs=n_runs)
        if chains:
            record = {name: chains[name] for name in ("signature", "n_fits")}
            self._chains = record | self._upgrade_chains(chains)

    def _upgrade_chains(self, chains: dict[str, Any]) -> dict[str, Any]:
        turns = zip(*chains["places"], strict=False)
        states = [place["states"][0] for turn in turns for place in turn]
        return {"mode": chains["mode"], "states": states}


def _add_modes_and_verdict(model: Any) -> None:
    """Work both out from the stored draws, and let the last of them be continued."""
    samples = model.posterior_samples_
    n_chains, n_draws, _ = samples.labels.shape
    model.modes_ = Bunch(labels=np.array([model.labels_]), weights=np.ones(1))
    if not n_draws:
        model.diagnostics_ = without_draws(samples, model._axes)
        return
    apart = disagreement_of_draws(samples)
    model.diagnostics_.update(label_disagreement=apart, membership_error=apart)
    # The limit of format 2, for the distance between chains.
    model.diagnostics_ = judge(model.diagnostics_, 0.15, n_chains)
    model.diagnostics_.update(n_warmup=model.n_warmup, thin=model.thin)
    width = max(samples.labels.max() + 1, model.membership_.shape[1])
    modes = find_modes(samples.labels, samples.log_posterior, width, 0)
    model.modes_ = Bunch(labels=modes.labels, weights=modes.weights)
    last = model._iter_draws(np.arange(1, n_chains + 1) * n_draws - 1)
    states = [copy_state(draw) for draw, _ in last]
    model._chains = {
        "signature": signature(model, None),
        "n_fits": 1,
        "mode": {
            **states[0],
            "labels": np.array(model.labels_),
            "log_posterior": -np.inf,
        },
        "places": [[{"states": [state]}] for state in states],
    }
