"""Stochastic blockmodels as scikit-learn clustering estimators."""

__version__ = "0.1.0"
