"""Sequential floating forward selection (SFFS) as a scikit-learn selector."""

import warnings
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from trunkml.arrays import BoolArray, FloatArray, IntArray
from trunkml.learning.floating import Subset, floating_search, has_fast_path, subset_scorer
from trunkml.learning.folds import fold_numbers, testable_folds, time_blocks
from trunkml.learning.lda import MahalanobisLDA


class FloatingSelector(SelectorMixin, BaseEstimator):
    """SFFS on folds that keep each group's rows together; on blocks of consecutive rows without groups.

    estimator: any classifier, searched by mlxtend. For `MahalanobisLDA` (the default) the same search runs
        on each group's means and scatter matrix, with the same result and no refit on the rows.
    max_features: how many columns, or families, the search grows to.
    tolerance: the smallest subset that scores within this of the best is kept; None keeps `max_features`.
    families: a label per column; columns with the same label are taken or left together.
    scoring: a scikit-learn scorer. The fast search knows "accuracy" and "balanced_accuracy".

    After `fit`: `support_`, `score_`, and for each size from one upwards `subsets_` and `scores_`.
    """

    def __init__(
        self,
        estimator: Any = None,
        max_features: int = 8,
        tolerance: float | None = 0.0,
        families: Sequence[Any] | None = None,
        scoring: Any = "accuracy",
    ) -> None:
        self.estimator = estimator
        self.max_features = max_features
        self.tolerance = tolerance
        self.families = families
        self.scoring = scoring

    def fit(self, X: Any, y: Any, groups: Any = None) -> Self:
        X, y = validate_data(self, X, y, dtype=np.float64, ensure_min_samples=2)
        check_classification_targets(y)
        if self.max_features < 1:
            raise ValueError(f"max_features is {self.max_features}; give 1 or more.")
        if groups is not None and len(groups) != len(X):
            raise ValueError(f"groups has {len(groups)} entries for {len(X)} rows; give one per row.")
        codes = np.unique(y, return_inverse=True)[1]
        grouped = groups is not None and len(set(groups)) > 1
        folds = fold_numbers(np.asarray(groups)) if grouped else time_blocks(len(X))
        tested = testable_folds(codes, folds)
        if not len(tested):
            raise ValueError("every fold leaves one class to train on; give groups that share classes.")

        units = self._units(X.shape[1])
        count = min(self.max_features, len(units))
        estimator = MahalanobisLDA() if self.estimator is None else self.estimator
        if has_fast_path(estimator, self.scoring):
            scorer = subset_scorer(estimator, X, codes, folds, tested, self.scoring)
            best = floating_search(scorer, units, count)
        else:
            best = self._search_with_mlxtend(estimator, X, y, folds, tested, units, count)
        self.subsets_ = [best[size][0] for size in range(1, count + 1)]
        self.fold_scores_ = np.array([best[size][1] for size in range(1, count + 1)])
        self.scores_ = self.fold_scores_.mean(axis=1)
        kept = -1
        if self.tolerance is not None:
            kept = int(np.argmax(self.scores_ >= self.scores_.max() - self.tolerance))
        self.score_ = float(self.scores_[kept])
        self.support_ = np.isin(np.arange(X.shape[1]), self.subsets_[kept])
        return self

    def _units(self, columns: int) -> list[list[int]]:
        labels = range(columns) if self.families is None else self.families
        if len(labels) != columns:
            raise ValueError(f"families has {len(labels)} labels for {columns} columns; give one per column.")
        units: dict[Any, list[int]] = {}
        for column, label in enumerate(labels):
            units.setdefault(label, []).append(column)
        return list(units.values())

    def _search_with_mlxtend(
        self,
        estimator: Any,
        X: FloatArray,
        y: np.ndarray,
        folds: IntArray,
        tested: IntArray,
        units: list[list[int]],
        count: int,
    ) -> dict[int, tuple[Subset, FloatArray]]:
        from mlxtend.feature_selection import SequentialFeatureSelector

        splits = [(np.flatnonzero(folds != fold), np.flatnonzero(folds == fold)) for fold in tested]
        search = SequentialFeatureSelector(
            estimator, count, floating=True, scoring=self.scoring, cv=splits, feature_groups=units
        )
        with warnings.catch_warnings():
            # A subject who never shows some class is ordinary here.
            warnings.filterwarnings(
                "ignore", "y_pred contains classes not in y_true|A single label was found"
            )
            search.fit(X, y)
        if search.interrupted_:
            raise KeyboardInterrupt  # mlxtend swallows it
        return {
            size: (tuple(sorted(found["feature_idx"])), found["cv_scores"])
            for size, found in search.subsets_.items()
        }

    def _get_support_mask(self) -> BoolArray:
        check_is_fitted(self)
        return self.support_

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags
