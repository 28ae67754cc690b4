"""What was stored with any release opens whole in this one."""

import io
import pickle

import joblib
import numpy as np
import pytest
from sklearn.base import clone

import sklearn_sbm
from sklearn_sbm._core import storage

from .stored import FOLDER, GRAPH, answers

FIRST_FORMAT = {"BipartiteSBM": 2, "NestedSBM": 2}
FIXTURES = [
    f"{name}-format-{version}.pickle"
    for name in sklearn_sbm.__all__
    for version in range(FIRST_FORMAT.get(name, 1), storage.FORMAT_VERSION + 1)
]


class PublicNamesOnly(pickle.Unpickler):
    def find_class(self, module, name):
        assert module.split(".")[0] in ("numpy", "sklearn") or module == "sklearn_sbm"
        return super().find_class(module, name)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("fixture", FIXTURES)
def test_a_stored_fit_opens_and_predicts(fixture):
    model, expected = PublicNamesOnly(
        io.BytesIO((FOLDER / fixture).read_bytes())
    ).load()
    assert expected["predict"].tolist() == [0, 1]
    found = answers(model)
    for name, value in expected.items():
        np.testing.assert_allclose(found[name], value, 1e-5, 1e-8, err_msg=name)
    assert model.sample(0).shape == GRAPH.shape
    assert clone(model).get_params() == model.get_params()


@pytest.mark.parametrize("fixture", FIXTURES)
def test_a_memory_mapped_dump_predicts(fixture, tmp_path):
    model, expected = pickle.loads((FOLDER / fixture).read_bytes())
    joblib.dump(model, tmp_path / "model.joblib")
    found = answers(joblib.load(tmp_path / "model.joblib", mmap_mode="r"))
    np.testing.assert_allclose(found["score_samples"], expected["score_samples"], 1e-5)


def test_a_later_format_is_refused(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(storage, "FORMAT_VERSION", storage.FORMAT_VERSION + 1)
        stored = pickle.dumps(sklearn_sbm.LogisticSBM())
    with pytest.raises(ValueError, match="later release"):
        pickle.loads(stored)
