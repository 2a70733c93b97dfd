"""Make LDA's probabilities mean what they say, and check that they do."""

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import log_softmax

from trunkml.arrays import FloatArray, IntArray
from trunkml.learning.folds import testable_folds
from trunkml.learning.lda import MahalanobisLDA
from trunkml.learning.predictors import Linear
from trunkml.learning.settings import LABEL

BINS = 10
# Scores without information must flatten towards chance, never turn round.
SLOPE_BOUNDS = (1e-3, 10.0)
THRESHOLD_BOUNDS = (0.01, 0.99)
# A model that knows little is not made to report windows that are most likely wrong.
WEAK_MODEL_BOUNDS = (0.2, 0.8)


def calibrated(
    fitted: MahalanobisLDA, rows: FloatArray, codes: IntArray, folds: IntArray, shift: bool
) -> Linear:
    """Rescale the scores by Platt's method, fitted on scores of held-out training folds.

    LDA takes the features to be Gaussian, which they are not, so its own probabilities are far too sure.
    With `shift`, the last class also gets an offset, which accounts for how often it occurs.
    """
    count = len(fitted.classes_)
    scores = Linear(fitted.coef_, fitted.intercept_).scores(rows)
    for fold in testable_folds(codes, folds):
        held = folds == fold
        if len(np.unique(codes[~held])) == count:
            inner = MahalanobisLDA(fitted.shrinkage).fit(rows[~held], codes[~held])
            scores[held] = Linear(inner.coef_, inner.intercept_).scores(rows[held])
    scores -= scores.mean(axis=1, keepdims=True)
    spread = max(1.0, float(scores.std()))
    scores /= spread
    # Targets a little short of certainty keep the slope finite when the classes do not overlap.
    doubt = 1 / (np.bincount(codes)[codes, None] + 2)
    targets = np.where(np.eye(count, dtype=bool)[codes], 1 - doubt, doubt / (count - 1))
    last = np.eye(count)[-1] * shift

    def loss(parameters: FloatArray) -> tuple[float, FloatArray]:
        logs = log_softmax(scores * parameters[0] + last * parameters[1], axis=1)
        errors = (np.exp(logs) - targets) / len(rows)
        return -(targets * logs).sum() / len(rows), np.array([(errors * scores).sum(), (errors @ last).sum()])

    bounds = [(SLOPE_BOUNDS[0], SLOPE_BOUNDS[1] * spread), (None, None)]
    slope, offset = minimize(loss, [1.0, 0.0], jac=True, method="L-BFGS-B", bounds=bounds, tol=1e-10).x
    return Linear(fitted.coef_ * slope / spread, fitted.intercept_ * slope / spread + last * offset)


def unbiased_threshold(probabilities: FloatArray, codes: IntArray) -> float:
    """The probability over which there are as many windows as are truly yes.

    Users add windows up to time spent in a posture, and a threshold of 0.5 under-reports a rare one.
    """
    noes = int((codes == 0).sum())
    threshold = np.sort(probabilities)[noes - 1 : noes + 1].mean()
    reported = codes[probabilities > threshold]
    mostly_right = 2 * reported.sum() > len(reported)
    return round(float(np.clip(threshold, *(THRESHOLD_BOUNDS if mostly_right else WEAK_MODEL_BOUNDS))), 4)


def reliability(predictions: pd.DataFrame) -> pd.DataFrame:
    """Per class and tenth of the probability: the windows, their mean probability and how often it came true.

    A posture's probability is that of yes; a label's is that of the label that was chosen.
    """
    rows = predictions.dropna(subset="probability")
    is_label = rows["class"] == LABEL
    rows = rows.assign(
        observed=np.where(is_label, rows["truth"] == rows["model"], rows["truth"] == "yes"),
        tenth=np.minimum((rows["probability"] * BINS).astype(int), BINS - 1),
    )
    bins = rows.groupby(["class", "tenth"]).agg(
        windows=("observed", "size"), probability=("probability", "mean"), observed=("observed", "mean")
    )
    return bins.reset_index().drop(columns="tenth")


def calibration_error(bins: pd.DataFrame) -> pd.Series:
    """Per class, the mean gap between probability and outcome over the windows of `reliability`."""
    gaps = (bins["probability"] - bins["observed"]).abs() * bins["windows"]
    return gaps.groupby(bins["class"]).sum() / bins.groupby("class")["windows"].sum()
