import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from scipy.stats import multivariate_normal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.naive_bayes import GaussianNB
from sklearn.utils.estimator_checks import check_estimator

from trunkml.learning.lda import MahalanobisLDA
from trunkml.learning.selector import FloatingSelector


def blobs(seed=0, classes=3, rows=300):
    rng = np.random.default_rng(seed)
    y = rng.choice(classes, rows, p=np.arange(2, classes + 2) / np.arange(2, classes + 2).sum())
    return (rng.normal(size=(rows, 4)) + rng.normal(size=(classes, 4))[y]) @ (np.eye(4) + 0.5), y


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize(
    "estimator",
    [MahalanobisLDA(), MahalanobisLDA("auto", "empirical", True), FloatingSelector(max_features=2)],
)
def test_check_estimator(estimator):
    assert {result["status"] for result in check_estimator(estimator)} <= {"passed", "skipped"}


@given(st.integers(0, 99), st.integers(2, 5))
def test_agrees_with_scikit_learn(seed, classes):
    X, y = blobs(seed, classes)
    ours, theirs = MahalanobisLDA(priors="empirical"), LinearDiscriminantAnalysis("lsqr")
    np.testing.assert_allclose(ours.fit(X, y).predict_proba(X), theirs.fit(X, y).predict_proba(X), atol=1e-7)
    equal = LinearDiscriminantAnalysis(priors=np.full(classes, 1 / classes))
    assert (MahalanobisLDA().fit(X, y).predict(X) == equal.fit(X, y).predict(X)).all()


def test_the_nearest_mean_wins():
    X, y = blobs()
    lda = MahalanobisLDA().fit(X, y)
    pooled = sum(np.cov(X[y == k].T) * ((y == k).sum() - 1) for k in range(3)) / len(y)
    means = [X[y == k].mean(axis=0) for k in range(3)]
    distances = cdist(X, means, "mahalanobis", VI=np.linalg.inv(pooled))
    np.testing.assert_allclose(lda.mahalanobis(X), distances, rtol=1e-7)
    assert (lda.predict(X) == distances.argmin(axis=1)).all()


def test_per_class_covariance_gives_gaussian_posteriors():
    X, y = blobs()
    priors = [0.2, 0.7, 0.1]
    parts = [
        multivariate_normal(X[y == k].mean(axis=0), np.cov(X[y == k].T, bias=True)).pdf(X) for k in range(3)
    ]
    joint = np.column_stack(parts) * priors
    found = MahalanobisLDA(priors=priors, per_class_covariance=True).fit(X, y).predict_proba(X)
    np.testing.assert_allclose(found, joint / joint.sum(axis=1, keepdims=True), atol=1e-6)


def test_full_shrinkage_is_naive_bayes_with_pooled_variances():
    X, y = blobs()
    lda, bayes = MahalanobisLDA(1.0, "empirical").fit(X, y), GaussianNB().fit(X, y)
    bayes.var_[:] = bayes.class_count_ @ bayes.var_ / len(y)
    np.testing.assert_allclose(lda.predict_proba(X), bayes.predict_proba(X), atol=1e-6)


@pytest.mark.parametrize("per_class", [False, True])
@pytest.mark.parametrize("shrinkage", [0.0, 0.3, "auto"])
def test_units_and_offsets_make_no_difference(shrinkage, per_class):
    X, y = blobs()
    other = X * [1e-6, 1, 1e6, -3] + [0, 1e5, 0, 7]
    lda = MahalanobisLDA(shrinkage, per_class_covariance=per_class)
    np.testing.assert_allclose(
        lda.fit(X, y).predict_proba(X), lda.fit(other, y).predict_proba(other), atol=1e-5
    )


def test_constant_and_duplicate_columns_have_no_say():
    X, y = blobs()
    padded = np.column_stack([X, X[:, 0], np.full(len(X), 0.1), np.zeros(len(X))])
    lda = MahalanobisLDA().fit(padded, y)
    padded[:, -2:] = 50
    np.testing.assert_allclose(
        lda.predict_proba(padded), MahalanobisLDA().fit(X, y).predict_proba(X), atol=1e-5
    )


def test_a_column_without_spread_in_the_classes_decides():
    X, y = blobs()
    telling = np.column_stack([X, y])
    assert MahalanobisLDA().fit(telling, y).score(telling, y) == 1


@pytest.mark.parametrize(
    "options",
    [{"shrinkage": 2}, {"shrinkage": "some"}, {"priors": [0.5, 0.5]}, {"priors": [1, 0, 1]}, {"priors": "x"}],
)
def test_bad_parameters_say_what_to_give(options):
    with pytest.raises(ValueError, match="give"):
        MahalanobisLDA(**options).fit(*blobs())
