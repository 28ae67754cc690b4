"""The format of stored estimators, and the way from older formats to it."""

from typing import Any

from sklearn.base import BaseEstimator

#: The layout of a fitted estimator. Raise it with each release whose pickles hold
#: more or other things, and bring the older ones up to date in `StorageMixin`.
FORMAT_VERSION = 2


class StorageMixin(BaseEstimator):
    """Marks each pickle with its format, and upgrades those of older formats."""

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
        if version < 2:
            _upgrade_from_1(self)


def _upgrade_from_1(model: Any) -> None:
    """Add what format 1 lacks. A new parameter's default does what the fit did."""
    for name, default in type(model)().get_params(deep=False).items():
        vars(model).setdefault(name, default)
    if hasattr(model, "labels_"):
        model._observed = None
    if hasattr(model, "covariate_names_in_"):
        model._attribute_names, model.covariate_transformer_ = [], None
        model._deviations = model._encoding.unit
