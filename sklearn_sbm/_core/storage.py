"""The format of stored estimators, and the way from older formats to it."""

from typing import Any

from sklearn.base import BaseEstimator

#: The layout of a fitted estimator. Raise it with each change that old pickles
#: lack, and bring those up to date in `StorageMixin.__setstate__`.
FORMAT_VERSION = 1


class StorageMixin(BaseEstimator):
    """Marks each pickle with its format."""

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_format_version": FORMAT_VERSION}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        if state.pop("_format_version", FORMAT_VERSION) > FORMAT_VERSION:
            raise ValueError(
                "This estimator was stored by a later release of sklearn-sbm. "
                "Upgrade the package to load it."
            )
        if "_fit_points" in state:
            state.setdefault("_n_neighbors_", state["n_neighbors"])
        super().__setstate__(state)
