"""The algebra of nearest-mean classification, shared by the estimator and by fast selection."""

import numpy as np

from trunkml.arrays import FloatArray

# Added to the unit diagonal, so that duplicate columns can be solved for.
RIDGE = 1e-10
# A spread this small against a column's size is rounding error.
CONSTANT = 1e-11


def inverse_spread(means: FloatArray, covariance: FloatArray) -> FloatArray:
    """One over each column's spread within the classes; zero for a constant column, which then has no say.

    `means` has a row per class. A column that is constant within classes and differs between them gets a
    large, finite value.
    """
    within, between = np.sqrt(np.diag(covariance)), np.ptp(means, axis=0)
    spread = np.maximum(within, 1e-6 * between)
    varies = np.maximum(within, between) > CONSTANT * np.abs(means).max(axis=0)
    return np.divide(1.0, spread, out=np.zeros_like(spread), where=varies)


def shrunk_correlation(covariance: FloatArray, scale: FloatArray, shrinkage: float) -> FloatArray:
    """The covariance of the scaled columns, moved towards the identity. Units then make no difference."""
    correlation = covariance * np.outer(scale, scale) * (1 - shrinkage)
    np.fill_diagonal(correlation, 1 + RIDGE)
    return correlation


def linear_rule(means: FloatArray, correlation: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Weights and offsets of minus half the squared distance to each mean, less what all classes share.

    `means` is (..., classes, columns) and `correlation` is (..., columns, columns).
    """
    weights = np.linalg.solve(correlation, means.swapaxes(-1, -2)).swapaxes(-1, -2)
    return weights, -0.5 * (weights * means).sum(axis=-1)


def softmax(scores: FloatArray) -> FloatArray:
    by_class = np.ascontiguousarray(scores.T)  # NumPy is slow along a short last axis
    shares = np.exp(by_class - by_class.max(axis=0))
    return (shares / shares.sum(axis=0)).T
