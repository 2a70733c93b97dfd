"""Ridge regression onto the classes, for tables of a thousand columns and more."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import linalg

from trunkml.arrays import FloatArray, IntArray
from trunkml.learning.predictors import Linear

# Against the variance of one for each standardised column.
PENALTIES = (0.01, 0.1, 1.0)
# A kernel that fires in a handful of training windows must not be scaled up to the size of the others.
LEAST_SPREAD = 1e-3
BLOCK_ROWS = 2048


def class_weights(codes: IntArray) -> FloatArray:
    """For each row. A rare class counts for more, but only half way, or it would be answered too often."""
    weights = np.bincount(codes)[codes] ** -0.5
    return weights / weights.sum()


def weighted_products(
    values: FloatArray, codes: IntArray, weights: FloatArray, rows: IntArray, origin: FloatArray
) -> FloatArray:
    """Over these rows, the sums of products of: a one, the columns less `origin`, and a column per class.

    Those of several folds add up, so each window is passed over once however many folds are tried.
    """
    columns = values.shape[1]
    size = 1 + columns + codes.max() + 1
    products = np.zeros((size, size))
    for some in np.array_split(rows, len(rows) // BLOCK_ROWS + 1):
        block = np.zeros((len(some), size))
        block[:, 0] = block[np.arange(len(some)), 1 + columns + codes[some]] = 1
        np.subtract(values[some], origin, out=block[:, 1 : 1 + columns])
        block *= np.sqrt(weights[some])[:, None]
        products += block.T @ block
    return products


def fit_ridges(sums: FloatArray, origin: FloatArray, penalties: Sequence[float]) -> list[Linear]:
    """One for each penalty, from `weighted_products`. Scores are near 1 for the right class, else 0."""
    means, columns = sums[0, 1:] / sums[0, 0], len(origin)
    covariance = sums[1 : 1 + columns, 1:] / sums[0, 0] - np.outer(means[:columns], means)
    products, towards = covariance[:, :columns], covariance[:, columns:]
    mean, shares = origin + means[:columns], means[columns:]
    spread = np.sqrt(np.maximum(np.diag(products), 0)) + LEAST_SPREAD
    products /= np.outer(spread, spread)
    ridges = []
    for penalty in penalties:
        factor = linalg.cho_factor(products + penalty * np.eye(len(mean)), check_finite=False)
        coefficients = (linalg.cho_solve(factor, towards / spread[:, None]) / spread[:, None]).T
        ridges.append(Linear(coefficients, shares - coefficients @ mean))
    return ridges


def fit_ridges_on_rows(
    values: FloatArray, targets: FloatArray, weights: FloatArray, penalties: Sequence[float]
) -> list[Linear]:
    """The same ridges from an equation per row, which is quicker with fewer rows than columns."""
    weights = weights / weights.sum()
    mean, shares, roots = weights @ values, weights @ targets, np.sqrt(weights)[:, None]
    scaled = (values - mean) * roots
    spread = np.linalg.norm(scaled, axis=0) + LEAST_SPREAD
    scaled /= spread
    products, ridges = scaled @ scaled.T, []
    for penalty in penalties:
        factor = linalg.cho_factor(products + penalty * np.eye(len(values)), check_finite=False)
        coefficients = linalg.cho_solve(factor, (targets - shares) * roots).T @ scaled / spread
        ridges.append(Linear(coefficients, shares - coefficients @ mean))
    return ridges


def of_columns(sums: FloatArray, columns: IntArray, count: int) -> FloatArray:
    """The `weighted_products` of some of `count` columns."""
    if len(columns) == count:
        return sums
    kept = np.r_[0, 1 + columns, 1 + count : len(sums)]
    return sums[np.ix_(kept, kept)]


def fit_blends(fit: Callable[[IntArray], list[Linear]], count: int, plain: IntArray) -> list[Linear]:
    """For each penalty, the mean of a ridge `fit` on all `count` columns and one on the `plain` ones alone.

    Kernels outnumber the rest, and with few people a single ridge learns their habits from them.
    """
    whole = fit(np.arange(count))
    if len(plain) == count:
        return whole
    blends = []
    for wide, narrow in zip(whole, fit(plain), strict=True):
        coefficients = wide.coefficients.copy()
        coefficients[:, plain] += narrow.coefficients
        blends.append(Linear(coefficients, wide.intercepts + narrow.intercepts).scaled(0.5))
    return blends
