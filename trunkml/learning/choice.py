"""Choose a classifier, and ridge's penalty, on folds of the training people."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax
from sklearn.metrics import f1_score

from trunkml.arrays import FloatArray, IntArray
from trunkml.learning.folds import evenly_spaced, testable_folds
from trunkml.learning.forest import fit_forest
from trunkml.learning.lda import MahalanobisLDA
from trunkml.learning.predictors import Forest, Linear
from trunkml.learning.ridge import (
    PENALTIES,
    class_weights,
    fit_blends,
    fit_ridges,
    fit_ridges_on_rows,
    of_columns,
    weighted_products,
)

FOLDS, NO_FOLD = 3, -1
# Trees are slow, and gain little from more windows than this.
MOST_FOREST_WINDOWS = 6000
USUAL_SHARPNESS, SHARPNESS_BOUNDS = 8.0, (0.01, 30.0)


@dataclass(frozen=True, eq=False)
class Sample:
    """Training windows. `stands_for` is how many of the study's windows each one represents."""

    values: FloatArray
    codes: IntArray
    folds: IntArray
    stands_for: FloatArray
    weights: FloatArray

    @property
    def classes(self) -> int:
        return int(self.codes.max()) + 1


@dataclass(frozen=True, eq=False)
class Candidate:
    """A kind of classifier on some columns. `fit` leaves a fold out, and gives a predictor per variant."""

    name: str
    columns: IntArray
    fit: Callable[[int], Sequence[Linear | Forest]]


def sample_of(values: FloatArray, codes: IntArray, kept: IntArray, folds: IntArray) -> Sample:
    """`values` and `folds` are those of the `kept` windows, and `codes` those of all."""
    stands_for = (np.bincount(codes) / np.bincount(codes[kept]))[codes[kept]]
    fewer = np.unique(folds, return_inverse=True)[1] % FOLDS
    return Sample(values, codes[kept], fewer, stands_for, class_weights(codes)[kept] * stands_for)


def capped(codes: IntArray, most: int) -> IntArray:
    """At most this many rows, evenly spaced in each class; the common classes give up theirs first."""
    counts = np.bincount(codes)
    caps = np.arange(1, counts.max() + 1)
    cap = max(1, int(np.searchsorted(np.minimum.outer(caps, counts).sum(axis=1), most, side="right")))
    return evenly_spaced(codes, np.minimum(counts, cap))


def ridge(sample: Sample, plain: IntArray) -> Candidate:
    rows, count = sample.values.shape
    fitter = _ridges_on_rows(sample) if rows < count else _ridges_on_sums(sample)
    return Candidate("ridge", np.arange(count), lambda without: fit_blends(fitter(without), count, plain))


def _ridges_on_sums(sample: Sample) -> Callable[[int], Callable[[IntArray], list[Linear]]]:
    origin = sample.values.mean(axis=0)
    sums = {
        fold: weighted_products(
            sample.values, sample.codes, sample.weights, np.flatnonzero(sample.folds == fold), origin
        )
        for fold in np.unique(sample.folds)
    }

    def leaving_out(without: int) -> Callable[[IntArray], list[Linear]]:
        total = reduce(np.add, (own for fold, own in sums.items() if fold != without))
        return lambda columns: fit_ridges(of_columns(total, columns, len(origin)), origin[columns], PENALTIES)

    return leaving_out


def _ridges_on_rows(sample: Sample) -> Callable[[int], Callable[[IntArray], list[Linear]]]:
    def leaving_out(without: int) -> Callable[[IntArray], list[Linear]]:
        rows = np.flatnonzero(sample.folds != without)
        targets, weights = np.eye(sample.classes)[sample.codes[rows]], sample.weights[rows]
        return lambda columns: fit_ridges_on_rows(
            sample.values[np.ix_(rows, columns)], targets, weights, PENALTIES
        )

    return leaving_out


def forest(sample: Sample, columns: IntArray, seed: int) -> Candidate:
    def fit(without: int) -> list[Forest]:
        rows = np.flatnonzero(sample.folds != without)
        rows = rows[capped(sample.codes[rows], MOST_FOREST_WINDOWS)]
        values, codes = sample.values[np.ix_(rows, columns)], sample.codes[rows]
        return [fit_forest(values, codes, sample.classes, class_weights(codes), seed)]

    return Candidate("forest", columns, fit)


def lda(sample: Sample, columns: IntArray, shrinkage: float) -> Candidate:
    def fit(without: int) -> list[Linear]:
        rows = np.flatnonzero(sample.folds != without)
        values = sample.values[np.ix_(rows, columns)].astype(float)
        fitted = MahalanobisLDA(shrinkage).fit(values, sample.codes[rows])
        seen, coefficients = fitted.classes_, np.zeros((sample.classes, len(columns)))
        intercepts = np.full(sample.classes, -1e6)  # a class that a fold lacks is never answered
        coefficients[seen], intercepts[seen] = fitted.coef_, fitted.intercept_
        return [Linear(coefficients, intercepts)]

    return Candidate("lda", columns, fit)


def best_of(candidates: Sequence[Candidate], sample: Sample) -> tuple[Candidate, Linear | Forest]:
    """The winner by the mean of accuracy and macro F1, fitted on all; the first wins a tie.

    Its scores are scaled so that their softmax is a probability on the held-out folds.
    """
    folds = sample.folds
    tested = testable_folds(sample.codes, folds)
    # A window of a class that its fold was not trained on says nothing of any candidate.
    judged = [np.flatnonzero((folds == f) & np.isin(sample.codes, sample.codes[folds != f])) for f in tested]
    rows = np.concatenate([np.empty(0, np.intp), *judged])
    codes, stands_for = sample.codes[rows], sample.stands_for[rows]
    best, chosen, variant, held_out = -1.0, candidates[0], 0, None
    for candidate in candidates if len(rows) else ():
        by_fold = []
        for fold, held in zip(tested, judged, strict=True):
            values = sample.values[np.ix_(held, candidate.columns)]
            by_fold.append([predictor.scores(values) for predictor in candidate.fit(fold)])
        for index, scores in enumerate(map(np.concatenate, zip(*by_fold, strict=True))):
            answers = scores.argmax(axis=1)
            merit = np.average(answers == codes, weights=stands_for) + f1_score(
                codes, answers, average="macro", sample_weight=stands_for
            )
            if merit > best:
                best, chosen, variant, held_out = merit, candidate, index, scores
    sharpness = USUAL_SHARPNESS if held_out is None else _sharpness(held_out, codes, sample.weights[rows])
    return chosen, chosen.fit(NO_FOLD)[variant].scaled(sharpness)


def _sharpness(scores: FloatArray, codes: IntArray, weights: FloatArray) -> float:
    def loss(log_factor: float) -> float:
        return -float(
            weights @ log_softmax(scores * np.exp(log_factor), axis=1)[np.arange(len(codes)), codes]
        )

    return float(np.exp(minimize_scalar(loss, bounds=np.log(SHARPNESS_BOUNDS), method="bounded").x))
