"""A forest of extremely randomised trees, small enough to keep in a model file."""

import numpy as np

from trunkml.arrays import FloatArray, IntArray
from trunkml.learning.predictors import Forest

TREES, MOST_LEAVES = 50, 150


def fit_forest(values: FloatArray, codes: IntArray, classes: int, weights: FloatArray, seed: int) -> Forest:
    from sklearn.ensemble import ExtraTreesClassifier

    fitted = ExtraTreesClassifier(TREES, min_samples_leaf=2, max_leaf_nodes=MOST_LEAVES, random_state=seed)
    fitted.fit(values, codes, weights)
    trees = [estimator.tree_ for estimator in fitted.estimators_]
    roots = np.cumsum([0, *(tree.node_count for tree in trees[:-1])])

    def children(side: str) -> IntArray:
        own = [getattr(tree, side) for tree in trees]
        parts = [np.where(c < 0, np.arange(len(c)), c) + root for c, root in zip(own, roots, strict=True)]
        return np.concatenate(parts)

    return Forest(
        roots,
        np.concatenate([np.maximum(tree.feature, 0) for tree in trees]),
        np.concatenate([tree.threshold for tree in trees]),
        children("children_left"),
        children("children_right"),
        np.concatenate([fitted.classes_[tree.value[:, 0].argmax(axis=1)] for tree in trees]),
        np.full(classes, 1 / len(trees)),
    )
