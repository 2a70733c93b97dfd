"""Sequential floating forward selection for Mahalanobis LDA, without refitting on the rows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain
from numbers import Real
from typing import Any

import numpy as np

from trunkml.arrays import FloatArray, IntArray
from trunkml.learning.discriminant import inverse_spread, linear_rule, shrunk_correlation
from trunkml.learning.lda import MahalanobisLDA

Subset = tuple[int, ...]
CRITERIA = ("accuracy", "balanced_accuracy")
# Scores of this many candidates x classes x rows stay in the processor's cache.
BLOCK_SCORES = 1 << 16


def has_fast_path(estimator: Any, scoring: Any) -> bool:
    return (
        type(estimator) is MahalanobisLDA
        and not estimator.per_class_covariance
        and isinstance(estimator.shrinkage, Real)
        and 0 <= float(estimator.shrinkage) <= 1
        and scoring in CRITERIA
    )


@dataclass(frozen=True, eq=False)
class _Moments:
    """All that LDA needs of one group's rows: counts and means per class, and the scatter about them."""

    counts: IntArray
    means: FloatArray
    scatter: FloatArray


def _moments(rows: FloatArray, codes: IntArray, classes: int) -> _Moments:
    counts = np.bincount(codes, minlength=classes)
    means = np.eye(classes)[codes].T @ rows / np.maximum(counts, 1)[:, None]
    residuals = rows - means[codes]
    return _Moments(counts, means, residuals.T @ residuals)


def _merged(parts: Sequence[_Moments]) -> _Moments:
    """The moments of the parts' rows together. Only squares are added, so nothing cancels."""
    counts, means = np.array([part.counts for part in parts]), np.array([part.means for part in parts])
    total = counts.sum(axis=0)
    merged = np.einsum("gc,gcp->cp", counts, means) / np.maximum(total, 1)[:, None]
    shifts = ((means - merged) * np.sqrt(counts)[..., None]).reshape(-1, means.shape[-1])
    return _Moments(total, merged, sum(part.scatter for part in parts) + shifts.T @ shifts)


class _Fold:
    """One held-out group, and the LDA of the other groups on any subset of the columns."""

    def __init__(self, lda: MahalanobisLDA, training: _Moments, rows: FloatArray, codes: IntArray) -> None:
        present = np.flatnonzero(training.counts)
        means = training.means[present]
        covariance = training.scatter / training.counts.sum()
        scale, centre = inverse_spread(means, covariance), means.mean(axis=0)
        self.means = (means - centre) * scale
        self.correlation = shrunk_correlation(covariance, scale, float(lda.shrinkage))
        self.log_priors = np.log(lda.class_priors(training.counts[present]))
        self.columns = np.ascontiguousarray(((rows - centre) * scale).T)
        # A class that training lacks gets -1, which is never predicted.
        positions = np.full(len(training.counts), -1, dtype=np.int16)
        positions[present] = np.arange(len(present))
        self.truth = positions[codes]
        self.members = np.equal.outer(codes, np.unique(codes)).astype(np.float32)

    def scores(self, shared: IntArray, own: IntArray, balanced: bool) -> FloatArray:
        """The score of each candidate, whose columns are `shared` and its row of `own`."""
        subsets = np.hstack([np.broadcast_to(shared, (len(own), len(shared))), own])
        weights, offsets = linear_rule(
            self.means[:, subsets].swapaxes(0, 1), self.correlation[subsets[:, :, None], subsets[:, None, :]]
        )
        # Against the first class, two classes need only one score.
        offsets += self.log_priors
        weights, offsets = weights[:, 1:] - weights[:, :1], offsets[:, 1:] - offsets[:, :1]
        hits = np.zeros((len(own), self.members.shape[1]))
        size = max(256, BLOCK_SCORES // offsets.size)
        for first in range(0, len(self.truth), size):
            block = slice(first, first + size)
            predicted = self._predict(self.columns[:, block], shared, own, weights, offsets)
            hits += (predicted == self.truth[block]).astype(np.float32) @ self.members[block]
        counts = self.members.sum(axis=0, dtype=float)
        return (hits / counts).mean(axis=1) if balanced else hits.sum(axis=1) / counts.sum()

    @staticmethod
    def _predict(
        columns: FloatArray, shared: IntArray, own: IntArray, weights: FloatArray, offsets: FloatArray
    ) -> np.ndarray:
        candidates, others = offsets.shape
        common = np.dstack([weights[..., : len(shared)], offsets]).reshape(candidates * others, -1)
        scores = common @ np.vstack([columns[shared], np.ones(columns.shape[1])])
        scores = scores.reshape(candidates, others, -1)
        if own.shape[1] == 1:
            scores += weights[..., -1:] * columns[own]
        else:
            scores += weights[..., len(shared) :] @ columns[own]
        if others == 1:
            return scores[:, 0] > 0
        best, predicted = np.zeros_like(scores[:, 0]), np.zeros(scores[:, 0].shape, dtype=np.int16)
        for index in range(others):
            np.putmask(predicted, scores[:, index] > best, index + 1)
            np.maximum(best, scores[:, index], out=best)
        return predicted


def subset_scorer(
    lda: MahalanobisLDA, rows: FloatArray, codes: IntArray, folds: IntArray, tested: IntArray, scoring: str
) -> Callable[[Sequence[Subset]], FloatArray]:
    """A function that scores subsets of columns: a row per subset, and a column per `tested` fold."""
    classes = int(codes.max()) + 1
    held = {fold: (rows[folds == fold], codes[folds == fold]) for fold in np.unique(folds)}
    moments = {fold: _moments(*held[fold], classes) for fold in held}
    fitted = [
        _Fold(lda, _merged([moments[other] for other in held if other != fold]), *held[fold])
        for fold in tested
    ]

    def score(subsets: Sequence[Subset]) -> FloatArray:
        shared = set(subsets[0]).intersection(*subsets[1:])
        common = np.array(sorted(shared), dtype=np.intp)
        result = np.empty((len(subsets), len(fitted)))
        for size in {len(subset) for subset in subsets}:
            chosen = [index for index, subset in enumerate(subsets) if len(subset) == size]
            own = np.array([sorted(set(subsets[index]) - shared) for index in chosen], dtype=np.intp)
            by_fold = [fold.scores(common, own, scoring == "balanced_accuracy") for fold in fitted]
            result[chosen] = np.column_stack(by_fold)
        return result

    return score


def floating_search(
    score: Callable[[Sequence[Subset]], FloatArray], units: Sequence[Sequence[int]], count: int
) -> dict[int, tuple[Subset, FloatArray]]:
    """The best columns found, and their score on each fold, for each number of units up to `count`.

    A unit is a column or a family of columns. The steps, and the way ties fall, are those of mlxtend.
    """

    def columns(chosen: set[int]) -> Subset:
        return tuple(sorted(chain.from_iterable(units[unit] for unit in chosen)))

    def best_of(candidates: list[set[int]]) -> tuple[set[int], FloatArray]:
        scores = score([columns(candidate) for candidate in candidates])
        winner = int(scores.mean(axis=1).argmax())
        return candidates[winner], scores[winner]

    best: dict[int, tuple[Subset, FloatArray]] = {}
    chosen: set[int] = set()
    while len(chosen) < count:
        grown, current = best_of([chosen | {unit} for unit in range(len(units)) if unit not in chosen])
        added, chosen = grown - chosen, grown
        if len(chosen) not in best or current.mean() > best[len(chosen)][1].mean():
            best[len(chosen)] = columns(chosen), current
        while len(chosen) > 2:
            smaller, gained = best_of([chosen - {unit} for unit in sorted(chosen - added, reverse=True)])
            if gained.mean() <= max(current.mean(), best[len(smaller)][1].mean()):
                break
            chosen, current = smaller, gained
            best[len(chosen)] = columns(chosen), current
    return best
