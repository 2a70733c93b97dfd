from itertools import product

import numpy as np
import pytest
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.linear_model import Ridge

from trunkml.learning import choice, forest, ridge
from trunkml.learning.novelty import fit_familiar
from trunkml.learning.sequence import INDEPENDENT_S, learnt_transitions, smoothed


def blobs(seed, rows=600):
    rng = np.random.default_rng(seed)
    codes = rng.choice(3, rows, p=[0.7, 0.25, 0.05])
    return rng.normal(size=(rows, 6)) + 3 * np.eye(3, 6)[codes], codes


@pytest.mark.parametrize("seed", range(3))
def test_ridge_is_scikit_learns(seed):
    values, codes = blobs(seed)
    weights = ridge.class_weights(codes)
    scaled = values / (np.sqrt(np.cov(values.T, aweights=weights, ddof=0).diagonal()) + ridge.LEAST_SPREAD)
    expected = Ridge(0.3).fit(scaled, np.eye(3)[codes], weights).predict(scaled)
    halves = [
        ridge.weighted_products(values, codes, weights, rows, values[0])
        for rows in np.split(np.arange(600), 2)
    ]
    assert ridge.fit_ridges(sum(halves), values[0], [0.3])[0].scores(values) == pytest.approx(expected)


def test_a_forest_counts_the_votes_of_scikit_learns_trees():
    (values, codes), (new, _) = blobs(0), blobs(1)
    trees = ExtraTreesClassifier(
        forest.TREES, min_samples_leaf=2, max_leaf_nodes=forest.MOST_LEAVES, random_state=4
    )
    votes = [
        np.eye(3)[tree.predict(new).astype(int)]
        for tree in trees.fit(values, codes, np.ones(600)).estimators_
    ]
    assert forest.fit_forest(values, codes, 3, np.ones(600), 4).scores(new) == pytest.approx(
        np.mean(votes, axis=0)
    )


def test_the_forest_wins_where_no_line_parts_the_classes():
    values, new = np.random.default_rng(0).normal(size=(2, 900, 2))
    codes, truth = ((part[:, 0] * part[:, 1] > 0).astype(int) for part in (values, new))
    rows, columns = np.arange(900), np.arange(2)
    sample = choice.sample_of(values, codes, rows, rows // 100)
    candidates = [
        choice.ridge(sample, columns),
        choice.forest(sample, columns, 0),
        choice.lda(sample, columns, 0.05),
    ]
    best, predictor = choice.best_of(candidates, sample)
    assert best.name == "forest"
    assert np.mean(predictor.scores(new).argmax(axis=1) == truth) > 0.8


def test_thinning_keeps_every_window_of_a_rare_class():
    codes = np.repeat([0, 1, 2], [5000, 2000, 30])
    assert np.bincount(codes[choice.capped(codes, 1030)]).tolist() == [500, 500, 30]


@pytest.mark.parametrize("seed", range(3))
def test_smoothing_is_the_sum_over_all_paths_and_stops_at_a_gap(seed):
    rng = np.random.default_rng(seed)
    shares, transitions = rng.dirichlet(np.ones(3), 9), rng.dirichlet(np.ones(3), 3)
    expected = np.zeros((5, 3))
    for path in map(np.array, product(range(3), repeat=5)):
        expected[range(5), path] += shares[range(5), path].prod() * transitions[path[:-1], path[1:]].prod()
    found = smoothed(shares, np.repeat([0, 1], [5, 4]), transitions, INDEPENDENT_S)
    assert found[:5] == pytest.approx(expected / expected.sum(axis=1, keepdims=True), abs=1e-4)


def test_transitions_are_not_counted_across_a_gap_or_unlabelled_time():
    found = learnt_transitions(np.array([0, 1, 2, 4]), np.array([0, 0, 1, 0]), np.array([0, 0, 1, 1]), 2)
    assert found == pytest.approx(np.array([[0.75, 0.25], [0.5, 0.5]]))


def test_windows_far_from_every_class_are_strange_and_new_ones_of_a_class_are_not():
    familiar, (new, _) = fit_familiar(*blobs(0), np.arange(6)), blobs(1)
    assert familiar.is_strange(new).mean() < 0.05
    assert familiar.is_strange(new - 4).mean() > 0.97


def test_a_rare_and_varied_class_does_not_make_everything_familiar():
    rng = np.random.default_rng(0)
    values, codes = (
        np.r_[rng.normal(0, 1, (2000, 20)), rng.normal(0, 6, (15, 20))],
        np.repeat([0, 1], [2000, 15]),
    )
    assert fit_familiar(values, codes, np.arange(20)).is_strange(rng.normal(4, 1, (50, 20))).all()


def test_ridge_from_few_rows_equals_ridge_from_their_products():
    random = np.random.default_rng(0)
    values, codes = random.normal(3, [0.001, 1, 20] * 20, (40, 60)), random.integers(0, 3, 40)
    weights, origin = ridge.class_weights(codes), values.mean(axis=0)
    sums = ridge.weighted_products(values, codes, weights, np.arange(40), origin)
    by_rows = ridge.fit_ridges_on_rows(values, np.eye(3)[codes], weights, ridge.PENALTIES)
    for found, expected in zip(by_rows, ridge.fit_ridges(sums, origin, ridge.PENALTIES), strict=True):
        np.testing.assert_allclose(
            found.scores(values + 1), expected.scores(values + 1), rtol=1e-6, atol=1e-6
        )
