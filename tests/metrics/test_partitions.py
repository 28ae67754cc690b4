"""Each summary of label draws against its definition, computed the slow way."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.metrics import adjusted_rand_score

from sklearn_sbm import metrics

seeded = settings(derandomize=True, max_examples=60, deadline=None, database=None)


def label_arrays(n_draws, n_clusters=4, max_nodes=9):
    shapes = st.tuples(n_draws, st.integers(1, max_nodes))
    return arrays(
        int, shapes, elements=st.integers(0, n_clusters - 1), fill=st.nothing()
    )


pairs = label_arrays(st.just(2))
small_draws = label_arrays(st.integers(1, 7), n_clusters=3, max_nodes=5)


def slow_remap(labels):
    seen = {}
    return [seen.setdefault(label, len(seen)) for label in labels]


def slow_binder(a, b):
    nodes = itertools.combinations(range(len(a)), 2)
    return sum((a[i] == a[j]) != (b[i] == b[j]) for i, j in nodes)


def slow_variation(a, b):
    cells = Counter(zip(a, b, strict=True)).items()
    return -sum(
        count * math.log(count**2 / (np.sum(a == k) * np.sum(b == m)))
        for (k, m), count in cells
    ) / len(a)


def fewest_errors(a, b):
    return min(np.sum(np.array(p)[b] != a) for p in itertools.permutations(range(4)))


def switched_draws(n_nodes=60, n_draws=200):
    """Draws in which only node 0 is uncertain, each numbered at random."""
    rng = np.random.default_rng(0)
    truth = np.arange(n_nodes) % 3
    draws = np.tile(truth, (n_draws, 1))
    draws[: 2 * n_draws // 5, 0] = 1
    return truth, np.array([rng.permutation(3)[draw] for draw in draws])


@seeded
@given(pairs)
def test_losses_match_their_definitions(pair):
    a, b = pair
    assert metrics.hamming_loss(a, b) == sum(x != y for x, y in pair.T)
    assert metrics.binder_loss(a, b) == slow_binder(a, b)
    assert metrics.variation_of_information(a, b) == pytest.approx(slow_variation(a, b))
    assert metrics.variation_of_information(a, 9 - a) == 0
    assert metrics.error_rate(a, b) == pytest.approx(fewest_errors(a, b) / len(a))


@seeded
@given(pairs)
def test_alignment_is_the_best_renumbering(pair):
    reference, draw = np.array(slow_remap(pair[0])), pair[1]
    aligned = metrics.align_labels(draw, reference)
    assert (
        slow_remap(aligned) == slow_remap(draw) == metrics.remap_labels(draw).tolist()
    )
    assert np.sum(aligned != reference) == fewest_errors(reference, draw)


@seeded
@given(small_draws)
def test_theorem_3_the_centroid_minimises_the_expected_hamming_loss(draws):
    remapped = np.array([slow_remap(draw) for draw in draws])
    candidates = np.array(list(itertools.product(range(3), repeat=draws.shape[1])))
    risk = (candidates[:, np.newaxis] != remapped).sum(axis=(1, 2))
    minimisers = [slow_remap(labels) for labels in candidates[risk == risk.min()]]
    assert metrics.centroid_estimate(draws, align="remap").tolist() in minimisers


@seeded
@given(pairs)
def test_theorem_4_hamming_bounds_binder(pair):
    n, hamming = pair.shape[1], metrics.hamming_loss(*pair)
    assert metrics.binder_loss(*pair) <= hamming * (n - hamming / 2)
    hamming = metrics.hamming_loss(*pair % 2)
    assert metrics.binder_loss(*pair % 2) == hamming * (n - hamming)


@seeded
@given(small_draws)
def test_pair_summaries_match_their_definitions(draws):
    together = np.mean([np.equal.outer(draw, draw) for draw in draws], axis=0)
    assert_allclose(metrics.coclustering_matrix(draws), together)
    labels = draws[0]
    for name, slow in [
        ("binder", slow_binder),
        ("variation_of_information", slow_variation),
        ("hamming", lambda a, b: np.sum(a != b)),
    ]:
        expected = np.mean([slow(labels, draw) for draw in draws])
        assert metrics.expected_loss(labels, draws, name) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(10))
def test_binder_estimate_matches_enumeration(seed):
    rng = np.random.default_rng(seed)
    noise = rng.random((15, 7)) < 0.5
    draws = np.where(noise, rng.integers(3, size=(15, 7)), rng.integers(3, size=7))
    candidates = np.array(list(itertools.product(range(3), repeat=7)))
    together = candidates[:, :, np.newaxis] == candidates[:, np.newaxis]
    risk = np.abs(together - metrics.coclustering_matrix(draws)).sum(axis=(1, 2)) / 2
    estimate = metrics.binder_estimate(draws)
    assert metrics.expected_loss(estimate, draws) == pytest.approx(risk.min())


def test_alignment_survives_an_uncertain_first_node_and_the_remap_does_not():
    truth, draws = switched_draws()
    expected = np.eye(3)[truth]
    expected[0] = 0.6, 0.4, 0
    assert_allclose(metrics.membership_matrix(draws), expected)
    assert_array_equal(metrics.centroid_estimate(draws), truth)
    entropy = metrics.node_entropy(draws)
    assert entropy[0] == pytest.approx(-0.6 * math.log(0.6) - 0.4 * math.log(0.4))
    assert not entropy[1:].any()
    assert metrics.node_entropy(draws, align="remap")[1:].min() > 0.5


def test_chains_and_text_labels_are_accepted():
    truth, draws = switched_draws()
    chains = np.array(["x", "y", "z"])[draws].reshape(4, 50, -1)
    assert_array_equal(metrics.align_labels(chains)[3, 7], truth)
    assert_array_equal(metrics.binder_estimate(chains), truth)
    assert metrics.membership_matrix(chains, align=None).max() < 0.5
    scores = metrics.posterior_metric(truth, chains, adjusted_rand_score)
    assert scores.shape == (4, 50)
    assert scores[0, 1] == adjusted_rand_score(truth, draws[1]) < scores[3, 0] == 1


def test_the_estimates_need_no_matrix_of_pairs():
    truth, draws = switched_draws(n_nodes=100_000, n_draws=5)
    assert_array_equal(metrics.binder_estimate(draws), truth)
    assert metrics.binder_loss(truth * 0, np.arange(100_000)) == math.comb(100_000, 2)
    assert metrics.error_rate(truth, np.arange(100_000)) == pytest.approx(1 - 3e-5)
    with pytest.raises(ValueError, match="max_nodes=10,000"):
        metrics.coclustering_matrix(draws)


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (metrics.error_rate, ([0, 1], [0, 1, 1]), "2 and 3 nodes"),
        (metrics.error_rate, ([0, np.nan], [0, 1]), "NaN"),
        (metrics.error_rate, (["a", None], [0, 1]), "missing"),
        (metrics.hamming_loss, (["a", "b"], [0, 1]), "error_rate"),
        (metrics.node_entropy, ([[0.3, 0.7]],), "probabilities"),
        (metrics.centroid_estimate, ([0, 1],), "shape"),
        (metrics.binder_estimate, (np.empty((2, 0, 5)),), "n_draws"),
        (metrics.expected_loss, ([0], [[0]], "rand"), "loss must"),
    ],
)
def test_bad_input(function, arguments, message):
    with pytest.raises(ValueError, match=message):
        function(*arguments)
