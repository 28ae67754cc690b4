"""Settings for the tests and for the examples in docstrings."""

import sys

import pytest


@pytest.fixture(autouse=True)
def _offscreen_figures(monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")
