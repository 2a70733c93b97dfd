"""Fitted classifiers as plain arrays, which predict without scikit-learn.

Each turns a row per window into a score per class: log probabilities, up to a constant.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from trunkml.arrays import FloatArray, IntArray

BLOCK_ROWS, BLOCK_VALUES = 1 << 15, 1 << 22


@dataclass(frozen=True, eq=False)
class Linear:
    """A row of coefficients and an intercept per class."""

    coefficients: FloatArray
    intercepts: FloatArray

    def scores(self, rows: FloatArray) -> FloatArray:
        # In blocks, or a wide table in single precision would be copied whole.
        blocks = np.array_split(rows, rows.size // BLOCK_VALUES + 1)
        return np.concatenate([block @ self.coefficients.T for block in blocks]) + self.intercepts

    def scaled(self, factor: float) -> "Linear":
        return Linear(self.coefficients * factor, self.intercepts * factor)


@dataclass(frozen=True, eq=False)
class Quadratic:
    """A mean, a matrix that whitens deviations from it, and an offset per class."""

    means: FloatArray
    whiteners: FloatArray
    offsets: FloatArray

    def scores(self, rows: FloatArray) -> FloatArray:
        classes = zip(self.means, self.whiteners, strict=True)
        squares = [(((rows - mean) @ whitener) ** 2).sum(axis=1) for mean, whitener in classes]
        return self.offsets - np.column_stack(squares) / 2


@dataclass(frozen=True, eq=False)
class Trees:
    """A sum of full binary trees of equal depth, a row per tree; each adds a leaf to one class's score.

    Node n sends a window to node 2n + 2 if its value in `columns` is over `splits`, and otherwise to 2n + 1.
    """

    tree_classes: IntArray
    columns: IntArray
    splits: FloatArray
    leaves: FloatArray
    intercepts: FloatArray

    def scores(self, rows: FloatArray) -> FloatArray:
        scores = np.repeat(self.intercepts[:, None], len(rows), axis=1)
        for first in range(0, len(rows), BLOCK_ROWS):
            # The splits were found on single-precision values.
            block = np.ascontiguousarray(rows[first : first + BLOCK_ROWS].T, dtype=np.float32).astype(float)
            for tree, target in enumerate(self.tree_classes):
                scores[target, first : first + BLOCK_ROWS] += self.leaves[tree].take(self._leaf(tree, block))
        return scores.T

    def _leaf(self, tree: int, block: FloatArray) -> IntArray:
        """Testing every node on whole columns is faster than following each window down."""
        leaf = np.zeros(block.shape[1], dtype=np.uint8)
        for level in range(self.leaves.shape[1].bit_length() - 1):
            right = np.zeros(len(leaf), dtype=bool)
            for position, node in enumerate(range(2**level - 1, 2 ** (level + 1) - 1)):
                right |= (leaf == position) & (block[self.columns[tree, node]] > self.splits[tree, node])
            leaf += leaf + right
        return leaf


@dataclass(frozen=True, eq=False)
class Forest:
    """Trees that vote, as one list of nodes. A vote for a class adds its `vote_weights` to its score.

    A node sends a window `right` if its value in `columns` is over `splits`, and otherwise `left`. Children
    come after their parent, and a leaf is its own child.
    """

    roots: IntArray
    columns: IntArray
    splits: FloatArray
    left: IntArray
    right: IntArray
    votes: IntArray
    vote_weights: FloatArray

    def scores(self, rows: FloatArray) -> FloatArray:
        rows, everyone = np.asarray(rows, np.float32), np.arange(len(rows))
        counts = np.zeros((len(rows), len(self.vote_weights)))
        for root in self.roots:
            nodes, going = np.full(len(rows), root), everyone
            while len(going):
                at = nodes[going]
                nodes[going] = np.where(
                    rows[going, self.columns[at]] > self.splits[at], self.right[at], self.left[at]
                )
                going = going[nodes[going] > at]
            counts[everyone, self.votes[nodes]] += 1
        return counts * self.vote_weights

    def scaled(self, factor: float) -> "Forest":
        return replace(self, vote_weights=self.vote_weights * factor)


@dataclass(frozen=True, eq=False)
class Foreign:
    """Any fitted scikit-learn classifier. It has no JSON form."""

    estimator: Any

    def scores(self, rows: FloatArray) -> FloatArray:
        if hasattr(self.estimator, "predict_proba"):
            return np.log(np.maximum(self.estimator.predict_proba(rows), 1e-300))
        if hasattr(self.estimator, "decision_function"):
            scores = self.estimator.decision_function(rows)
            return scores if scores.ndim == 2 else np.column_stack([np.zeros(len(rows)), scores])
        return np.where(np.equal.outer(self.estimator.predict(rows), self.estimator.classes_), 0.0, -700.0)


Predictor = Linear | Quadratic | Trees | Forest | Foreign
