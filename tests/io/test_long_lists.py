"""The compiled path through a long list of edges agrees with the careful one."""

import re
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_sbm._network.matrices import fold_edges
from sklearn_sbm.io import _blocks, _delimited
from sklearn_sbm.io._scan import scan_integers

from .helpers import read

pytest.importorskip("pandas")

FORMS = {
    "integers": ("", "{a},{b}"),
    "padded": ("# A comment\n", "  {a} {b}  {w} "),
    "sparse ids": ("from\tto\tweight\n", "{a}000000007\t{b}000000007\t{w}"),
    "names": ("Source,Target,Weight\n", 'é{a},"é{b}",{w}'),
    "gephi": (
        "Id,Source,Target,Type,layer,Weight\n",
        '"x,y",{a},{b},Directed,{k},{w},',
    ),
    "commas": ("source;target;weight\n", "{a};{b};{k},5"),
    "networkx": ("", "{a} {b} {{'weight': {k}}}"),
}
ODD_CELLS = [
    *(
        "007",
        "+7",
        "-7",
        "7.0",
        "1e2",
        "NA",
        "nan",
        "inf",
        "",
        " 7 ",
        '"7"',
        '"7',
        "7#",
    ),
    *(
        "# 7",
        "1,5",
        "1.500",
        "1" * 19,
        "x y",
        '"x\ny"',
        "True",
        "\n",
        "1e-400",
        "source",
    ),
]


def outcome(text):
    with warnings.catch_warnings(action="ignore"):
        try:
            return read(text)
        except ValueError as error:
            return re.findall(r"(?i)line (\d+)", str(error))


@pytest.mark.parametrize("form", FORMS)
def test_reading_in_blocks_changes_nothing(form, monkeypatch):
    rng, (header, row) = np.random.default_rng(0), FORMS[form]
    weights = ["1", "2.25", "0.1234567890123456789", "3e-30", "-1.5E+3", "NA", "0"]
    for odd in ["1", *ODD_CELLS]:
        cells = [
            {"a": a, "b": b, "k": 1 + a % 2, "w": rng.choice(weights)}
            for a, b in rng.integers(1, 30, (70, 2))
        ]
        cells[60][rng.choice(["a", "b", "w"])] = odd
        lines = [row.format(**x) for x in cells]
        text = header + "\n".join([*lines[:50], header, *lines[50:]])
        expected = outcome(text)
        with monkeypatch.context() as patch:
            patch.setattr(_delimited, "_TOP_LINES", 40)
            patch.setattr(_blocks, "_BLOCK_CHARACTERS", 100)
            found = outcome(text)
        if isinstance(expected, list):
            # Where the careful reader names a line, so must the other.
            assert isinstance(found, list), odd
            assert found[: len(expected)] == expected, odd
            continue
        assert found.nodes.tolist() == expected.nodes.tolist(), odd
        assert list(found.layers) == list(expected.layers)
        assert_allclose(found, expected, rtol=1e-14, err_msg=odd)


def test_the_scanner_reads_numbers_as_python_does():
    rng = np.random.default_rng(0)
    values = rng.normal(size=2000) * 10.0 ** rng.integers(-40, 40, 2000)
    for spell in ("{!r}", "{:.4f}", "{:.18e}"):
        cells = list(map(spell.format, values.tolist()))
        data = "".join(f"1,20,{cell}\n" for cell in cells).encode()
        sources, targets, weights = scan_integers(data, ord(","), 3, 0, 1, 2, ord("."))
        assert (set(sources), set(targets)) == ({1}, {20})
        assert_allclose(weights, list(map(float, cells)), rtol=1e-15)


@pytest.mark.parametrize("n_nodes", [1, 2, 33, 64, 3_000_000])
def test_folding_keeps_the_stronger_sum_of_each_pair(n_nodes):
    rng = np.random.default_rng(0)
    nodes = np.unique(np.r_[0, n_nodes - 1, rng.integers(n_nodes, size=60)])
    for n_edges, values in [(0, [1]), (40_000, [1, 2]), (900, [1, 2, 0, -1, np.nan])]:
        ends = rng.integers(len(nodes), size=(2, n_edges))
        weights, sums = rng.choice(values, n_edges), np.zeros((len(nodes),) * 2)
        np.add.at(sums, tuple(ends), weights)
        low, high = np.fmin(sums, sums.T), np.fmax(sums, sums.T)
        expected = np.where(low < 0, low, np.where(high > 0, high, sums + sums.T))
        matrix = fold_edges(*nodes[ends], weights, n_nodes).matrix
        assert matrix.has_canonical_format
        assert matrix.nnz == np.count_nonzero(expected)
        assert_array_equal(matrix[nodes][:, nodes].toarray(), expected)
