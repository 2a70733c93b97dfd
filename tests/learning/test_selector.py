from itertools import pairwise

import numpy as np
import pytest
from mlxtend.feature_selection import SequentialFeatureSelector
from sklearn.model_selection import LeaveOneGroupOut, cross_val_score
from sklearn.naive_bayes import GaussianNB

from trunkml.learning.floating import subset_scorer
from trunkml.learning.lda import MahalanobisLDA
from trunkml.learning.selector import FloatingSelector

pytestmark = pytest.mark.filterwarnings("ignore:y_pred contains classes")


def problem(seed, classes=2, columns=7):
    rng = np.random.default_rng(seed)
    y, groups = rng.integers(classes, size=360), np.repeat([0, 1, 2], [90, 120, 150])
    X = rng.normal(size=(360, columns)) @ rng.normal(size=(columns, columns))
    return (
        X + 0.6 * rng.normal(size=(classes, columns))[y] + 0.3 * rng.normal(size=(3, columns))[groups],
        y,
        groups,
    )


def assert_as_mlxtend(X, y, groups, estimator, count, scoring="accuracy", families=None):
    ours = FloatingSelector(estimator, count, None, families, scoring).fit(X, y, groups)
    units = families and [np.flatnonzero(np.equal(families, f)).tolist() for f in dict.fromkeys(families)]
    folds = list(LeaveOneGroupOut().split(X, y, groups))
    theirs = SequentialFeatureSelector(
        estimator, count, floating=True, scoring=scoring, cv=folds, feature_groups=units
    ).fit(X, y)
    assert ours.subsets_ == [tuple(sorted(found["feature_idx"])) for found in theirs.subsets_.values()]
    np.testing.assert_allclose(ours.scores_, [found["avg_score"] for found in theirs.subsets_.values()])
    assert tuple(ours.get_support(indices=True)) == tuple(sorted(theirs.k_feature_idx_))
    return ours


@pytest.mark.parametrize(
    ("seed", "classes", "lda", "scoring"),
    [
        (0, 2, MahalanobisLDA(), "accuracy"),
        (1, 2, MahalanobisLDA(0.2, "empirical"), "balanced_accuracy"),
        (2, 4, MahalanobisLDA(0.05), "balanced_accuracy"),
        (3, 3, MahalanobisLDA(priors=[0.2, 0.3, 0.5]), "accuracy"),
    ],
)
def test_the_same_subsets_as_mlxtend(seed, classes, lda, scoring):
    assert_as_mlxtend(*problem(seed, classes), lda, 5, scoring)


def test_families_of_unequal_size_as_mlxtend():
    assert_as_mlxtend(*problem(4, columns=9), MahalanobisLDA(), 4, families=[0, 1, 0, 2, 3, 3, 3, 4, 2])


def test_ties_fall_as_in_mlxtend():
    X, y, groups = problem(5, columns=3)
    assert_as_mlxtend(np.column_stack([X, np.ones(len(X)), X]), y, groups, MahalanobisLDA(), 5)


@pytest.mark.parametrize("seed", [20, 28])
def test_floating_drops_early_choices_as_mlxtend_does(seed):
    subsets = assert_as_mlxtend(*problem(seed), MahalanobisLDA(), 5).subsets_
    assert any(not set(smaller) < set(larger) for smaller, larger in pairwise(subsets))


def test_other_estimators_go_through_mlxtend():
    assert_as_mlxtend(*problem(6, columns=4), GaussianNB(), 2)


def test_fold_scores_equal_refits_despite_huge_offsets_and_a_class_in_one_group():
    X, y, groups = problem(7, classes=3)
    y[(y == 0) & (groups > 0)] = 1
    X += 1e7
    score = subset_scorer(MahalanobisLDA(), X, y, groups, np.arange(3), "balanced_accuracy")
    subsets = [(0, 1, 2), (0, 3), (0, 4, 6)]
    options = {"groups": groups, "cv": LeaveOneGroupOut(), "scoring": "balanced_accuracy"}
    refits = [cross_val_score(MahalanobisLDA(), X[:, subset], y, **options) for subset in subsets]
    np.testing.assert_allclose(score(subsets), refits)


def test_a_column_that_names_the_subject_does_not_fool_grouped_folds():
    rng = np.random.default_rng(0)
    groups = np.repeat(np.arange(6), 100)
    y = (rng.random(600) < np.where(groups % 2, 0.95, 0.05)).astype(int)
    X = np.column_stack([np.eye(6)[groups], y + 0.6 * rng.normal(size=600)])
    families = ["subject"] * 6 + ["signal"]
    assert FloatingSelector(max_features=1, families=families).fit(X, y, groups).subsets_ == [(6,)]


def test_tolerance_keeps_the_smallest_good_subset():
    assert FloatingSelector(tolerance=1.0).fit(*problem(0)).get_support().sum() == 1
