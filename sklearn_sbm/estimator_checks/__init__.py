"""Check that a clusterer of graphs behaves as the estimators of this package do."""

from ._suite import check_graph_estimator, parametrize_with_graph_checks

__all__ = ["check_graph_estimator", "parametrize_with_graph_checks"]
