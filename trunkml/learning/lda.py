"""Nearest class mean by Mahalanobis distance."""

from numbers import Real
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from trunkml.arrays import FloatArray, IntArray
from trunkml.learning.discriminant import inverse_spread, linear_rule, shrunk_correlation, softmax

# Lets a column that is constant in one class only be inverted.
CLASS_RIDGE = 1e-9


class MahalanobisLDA(ClassifierMixin, BaseEstimator):
    """Assigns the class whose mean is nearest under the pooled covariance.

    shrinkage: 0 to 1, how far the covariance is moved towards its diagonal; or "auto" for Ledoit-Wolf.
    priors: None for equal priors (plain nearest mean), "empirical" for the classes' shares, or one per class.
    per_class_covariance: give each class its own covariance, which makes the boundary quadratic.

    After `fit`: `classes_`, `means_`, `priors_`, `covariance_` (pooled, not shrunk), `shrinkage_`, and
    for a pooled covariance `coef_` and `intercept_`, with a row per class.
    """

    def __init__(
        self, shrinkage: float | str = 0.0, priors: Any = None, per_class_covariance: bool = False
    ) -> None:
        self.shrinkage = shrinkage
        self.priors = priors
        self.per_class_covariance = per_class_covariance

    def fit(self, X: Any, y: Any) -> Self:
        X, y = validate_data(self, X, y, dtype=np.float64, ensure_min_samples=2)
        check_classification_targets(y)
        self.classes_, codes, counts = np.unique(y, return_inverse=True, return_counts=True)
        if len(self.classes_) < 2:
            raise ValueError(f"y holds one class only ({self.classes_[0]}); give examples of at least two.")
        self.priors_ = self.class_priors(counts)
        self.means_ = np.array([X[codes == code].mean(axis=0) for code in range(len(counts))])
        residuals = X - self.means_[codes]
        self.covariance_ = residuals.T @ residuals / len(X)
        scale = inverse_spread(self.means_, self.covariance_)
        self.shrinkage_ = self._shrinkage(residuals * scale)
        correlation = shrunk_correlation(self.covariance_, scale, self.shrinkage_)
        if self.per_class_covariance:
            factors = [self._class_factor(residuals[codes == code] * scale) for code in range(len(counts))]
        else:
            factors = [np.linalg.cholesky(correlation)] * len(counts)
            centre = self.means_.mean(axis=0)
            weights, offsets = linear_rule((self.means_ - centre) * scale, correlation)
            self.coef_ = weights * scale
            self.intercept_ = offsets - self.coef_ @ centre + np.log(self.priors_)
        self.whiteners_ = np.array([np.linalg.inv(factor).T * scale[:, None] for factor in factors])
        self.offsets_ = np.log(self.priors_) - [np.log(np.diag(factor)).sum() for factor in factors]
        return self

    def mahalanobis(self, X: Any) -> FloatArray:
        """The distance from each row to each class mean."""
        return np.sqrt(self._squared_distances(self._rows(X)))

    def decision_function(self, X: Any) -> FloatArray:
        """Log probabilities up to a constant; for two classes, the log odds of the second."""
        scores = self._scores(X)
        return scores[:, 1] - scores[:, 0] if len(self.classes_) == 2 else scores

    def predict(self, X: Any) -> np.ndarray:
        best = self._scores(X).argmax(axis=1)
        return self.classes_[best]

    def predict_proba(self, X: Any) -> FloatArray:
        return softmax(self._scores(X))

    def class_priors(self, counts: IntArray) -> FloatArray:
        """The priors for classes with these numbers of examples."""
        if self.priors is None:
            return np.full(len(counts), 1 / len(counts))
        if isinstance(self.priors, str):
            if self.priors != "empirical":
                raise ValueError(f'priors is {self.priors!r}; give None, "empirical" or a number per class.')
            return counts / counts.sum()
        priors = np.asarray(self.priors, dtype=float)
        if priors.shape != counts.shape or not (np.isfinite(priors) & (priors > 0)).all():
            raise ValueError(
                f"priors is {self.priors!r}; give {len(counts)} positive numbers, one per class."
            )
        return priors / priors.sum()

    def _shrinkage(self, scaled_residuals: FloatArray) -> float:
        if self.shrinkage == "auto":
            from sklearn.covariance import ledoit_wolf_shrinkage

            return float(np.clip(ledoit_wolf_shrinkage(scaled_residuals, assume_centered=True), 0, 1))
        if not isinstance(self.shrinkage, Real) or not 0 <= float(self.shrinkage) <= 1:
            raise ValueError(f'shrinkage is {self.shrinkage!r}; give a number from 0 to 1, or "auto".')
        return float(self.shrinkage)

    def _class_factor(self, scaled_residuals: FloatArray) -> FloatArray:
        """The Cholesky factor of one class's covariance, shrunk towards the pooled variances."""
        covariance = scaled_residuals.T @ scaled_residuals / len(scaled_residuals)
        diagonal = (self.shrinkage_ + CLASS_RIDGE) * np.eye(len(covariance))
        return np.linalg.cholesky((1 - self.shrinkage_) * covariance + diagonal)

    def _rows(self, X: Any) -> FloatArray:
        check_is_fitted(self)
        return validate_data(self, X, dtype=np.float64, reset=False)

    def _squared_distances(self, rows: FloatArray) -> FloatArray:
        classes = zip(self.means_, self.whiteners_, strict=True)
        return np.column_stack([(((rows - mean) @ whitener) ** 2).sum(axis=1) for mean, whitener in classes])

    def _scores(self, X: Any) -> FloatArray:
        rows = self._rows(X)
        if self.per_class_covariance:
            return self.offsets_ - self._squared_distances(rows) / 2
        return rows @ self.coef_.T + self.intercept_
