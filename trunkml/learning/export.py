"""Turn a fitted scikit-learn classifier into plain arrays, where its kind allows."""

from dataclasses import replace
from typing import Any

import numpy as np

from trunkml.arrays import FloatArray, IntArray
from trunkml.learning.lda import MahalanobisLDA
from trunkml.learning.predictors import Foreign, Linear, Predictor, Quadratic, Trees

MAX_TREE_DEPTH = 6


def as_predictor(estimator: Any) -> Predictor:
    if type(estimator) is MahalanobisLDA:
        if estimator.per_class_covariance:
            return Quadratic(estimator.means_, estimator.whiteners_, estimator.offsets_)
        return Linear(estimator.coef_, estimator.intercept_)

    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
    from sklearn.ensemble import GradientBoostingClassifier
    from sklearn.linear_model import LogisticRegression

    if type(estimator) in (LinearDiscriminantAnalysis, LogisticRegression):
        # For two classes there is one row, which scores the second against a first of zero.
        missing = len(estimator.classes_) - len(estimator.coef_)
        intercepts = np.zeros(len(estimator.coef_)) + estimator.intercept_
        return Linear(np.pad(estimator.coef_, ((missing, 0), (0, 0))), np.pad(intercepts, (missing, 0)))
    if type(estimator) is GradientBoostingClassifier and estimator.loss == "log_loss" and not estimator.init:
        depth = max(1, *(tree.get_depth() for tree in estimator.estimators_.flat))
        if depth <= MAX_TREE_DEPTH:
            return _boosted_trees(estimator, depth)
    return Foreign(estimator)


def _boosted_trees(booster: Any, depth: int) -> Trees:
    stages, per_stage = booster.estimators_.shape
    count = len(booster.classes_)
    parts = zip(*(_full_tree(tree.tree_, depth) for tree in booster.estimators_.flat), strict=True)
    columns, splits, leaves = map(np.array, parts)
    classes = np.tile(np.arange(count - per_stage, count), stages)
    trees = Trees(classes, columns, splits, leaves * booster.learning_rate, np.zeros(count))
    # The starting scores are not public; they are what the trees leave of any row's scores.
    row = np.zeros((1, booster.n_features_in_))
    whole = np.pad(np.ravel(booster.decision_function(row)), (count - per_stage, 0))
    return replace(trees, intercepts=whole - trees.scores(row)[0])


def _full_tree(tree: Any, depth: int) -> tuple[IntArray, FloatArray, FloatArray]:
    """Level by level; a leaf above the last level is repeated on both sides of a dummy split."""
    nodes = [0]
    for index in range(2**depth - 1):
        node = nodes[index]
        is_leaf = tree.children_left[node] < 0
        nodes += [node, node] if is_leaf else [tree.children_left[node], tree.children_right[node]]
    inner, last = nodes[: 2**depth - 1], nodes[2**depth - 1 :]
    return np.maximum(tree.feature[inner], 0), tree.threshold[inner], tree.value[last, 0, 0]
