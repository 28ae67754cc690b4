"""Settings for the tests and for the examples in docstrings."""

import gc
import sys

import pytest


def pytest_collection_finish():
    # Each full pass of the garbage collector would walk all that was imported.
    gc.freeze()


@pytest.fixture(autouse=True)
def _offscreen_figures(monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")
