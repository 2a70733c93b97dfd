"""A trained model, and its predictions for a recording. Nothing here needs scikit-learn."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from trunkml.arrays import FloatArray, IntArray
from trunkml.errors import Notice
from trunkml.features.kernel import take_columns
from trunkml.features.settings import FeatureSettings
from trunkml.features.table import feature_table
from trunkml.kinematics.motion import Motion
from trunkml.learning.discriminant import softmax
from trunkml.learning.novelty import Familiar
from trunkml.learning.predictors import Predictor
from trunkml.learning.sequence import smoothed
from trunkml.learning.settings import ALL_LABELS, LABEL, UNKNOWN
from trunkml.settings import POSTURES, AngleSettings, Thresholds
from trunkml.wording import listed

YES_NO = ("no", "yes")
PROBABILITY = "probability_"
# The settings that change a model's inputs, and that do not belong to one recording.
PREPARATION = ("orientation", "magnetometer", "refine", "correct_drift")
# Half way from guessing to perfect.
WEAK_BALANCED_ACCURACY = 0.75


@dataclass(frozen=True, eq=False)
class Decision:
    """One choice among classes: a posture's no or yes, or the user's labels.

    `threshold` is the probability over which a posture is yes; of labels, the likeliest wins.
    `selection_scores` is the SFFS curve: the best score on the inner folds for each subset size.
    `chosen` names the classifier, where it was chosen in training. With `transitions` the labels are
    smoothed over time, and with `familiar` the answer may be "unknown".
    """

    name: str
    classes: tuple[str, ...]
    columns: tuple[str, ...]
    predictor: Predictor
    threshold: float | None = None
    selection_scores: tuple[float, ...] = ()
    chosen: str | None = None
    transitions: FloatArray | None = None
    familiar: Familiar | None = None

    def probabilities(self, columns: Sequence[str], values: FloatArray) -> FloatArray:
        """A column per class; NaN for a window that lacks a feature."""
        rows = take_columns(values, columns, self.columns)
        known = np.isfinite(rows.sum(axis=1))
        if known.all():
            return softmax(self.predictor.scores(rows))
        probabilities = np.full((len(rows), len(self.classes)), np.nan)
        if known.any():
            probabilities[known] = softmax(self.predictor.scores(rows[known]))
        return probabilities


@dataclass(frozen=True, eq=False)
class Model:
    """Everything in a model file. `name` is the file's, without its folders."""

    features: FeatureSettings
    decisions: tuple[Decision, ...]
    smooth_s: float = 0.0
    preparation: Mapping[str, Any] = field(default_factory=dict)
    training: Mapping[str, Any] = field(default_factory=dict)
    scores: Mapping[str, Any] | None = None
    name: str = "model"

    @property
    def weak_classes(self) -> list[str]:
        return weak_classes(pd.DataFrame((self.scores or {}).get("pooled")))

    @property
    def target(self) -> str:
        return "labels" if self.decisions[0].name == LABEL else "postures"

    @property
    def classes(self) -> tuple[str, ...]:
        if self.target == "labels":
            return self.decisions[0].classes
        return tuple(decision.name for decision in self.decisions)

    @property
    def thresholds(self) -> Thresholds:
        return self.features.thresholds

    @property
    def window_s(self) -> float:
        return self.features.window_s

    @property
    def step_s(self) -> float:
        return self.features.step_s

    @property
    def description(self) -> str:
        """What it is, what it was trained on and how it scored, for a reader of a report."""
        return str(self.training.get("description", "A classifier whose training is not described."))

    def notices(self, motion: Motion | None, angles: AngleSettings) -> tuple[Notice, ...]:
        """How this recording, or its preparation, differs from those of training."""
        trained = {**self.preparation, "convention": self.features.convention}
        messages = [
            f"the model was trained with {name} set to {value}, and this run has {getattr(angles, name)}"
            for name, value in trained.items()
            if getattr(angles, name) != value
        ]
        if motion and motion.rate_hz < 0.45 * self.features.rate_hz:
            messages.append(
                f"the recording's {motion.rate_hz:.0f} Hz is well below the model's "
                f"{self.features.rate_hz:g} Hz, so quick movement looks smoother than in training"
            )
        if any(column.startswith("raw_q") or "_raw_" in column for column in self._columns):
            messages.append(
                "the model reads uncalibrated signals, so it holds only for sensors that are worn and "
                "switched on as in its training"
            )
        if (
            motion
            and motion.upright_from == "guess"
            and self.target == "labels"
            and self.features.axes == "body"
        ):
            messages.append("the model needs the neutral pose, which this recording does not show")
        if weak := self.weak_classes:
            messages.append(
                f"in its own cross-validation the model's balanced accuracy was under "
                f"{WEAK_BALANCED_ACCURACY:.0%} for {listed(weak)}, so do not rely on those answers"
            )
        return tuple(Notice("model", message) for message in messages)

    def predict(self, motion: Motion) -> pd.DataFrame:
        """A row per window: `time_s`, the three postures or `label`, and a probability per class."""
        table = feature_table(motion, self.features, self._columns)
        predictions = self.decide(table.columns, table.values, table.stretches)
        predictions.insert(0, "time_s", table.time_s)
        return predictions

    def decide(self, columns: Sequence[str], values: FloatArray, stretches: IntArray) -> pd.DataFrame:
        """The same from features. A posture that the model was not trained for is left empty."""
        reach = int(self.smooth_s / self.step_s / 2 + 1e-9)
        choices: dict[str, Any] = dict.fromkeys(POSTURES if self.target == "postures" else (), np.nan)
        shares = {}
        for decision in self.decisions:
            probabilities = decision.probabilities(columns, values)
            unknown = np.isnan(probabilities[:, 0])
            run = np.cumsum(np.r_[False, (np.diff(stretches) != 0) | np.diff(unknown)])[: len(unknown)]
            if decision.transitions is not None:
                probabilities = smoothed(probabilities, run, decision.transitions, self.step_s)
            probabilities = _averaged(probabilities, run, reach)
            if decision.threshold is None:
                codes = np.where(unknown, -1, probabilities.argmax(axis=1))
                choices[LABEL] = pd.Categorical.from_codes(codes, decision.classes).astype(object)
                if decision.familiar:
                    strange = decision.familiar.is_strange(take_columns(values, columns, decision.columns))
                    choices[LABEL] = np.where(strange & ~unknown, UNKNOWN, choices[LABEL])
                shares = dict(zip(decision.classes, probabilities.T, strict=True))
            else:
                shares[decision.name] = probabilities[:, 1]
                choices[decision.name] = np.where(unknown, np.nan, probabilities[:, 1] > decision.threshold)
        return pd.DataFrame(choices | {PROBABILITY + name: share for name, share in shares.items()})

    @property
    def _columns(self) -> list[str]:
        return [column for decision in self.decisions for column in decision.columns]


def weak_classes(pooled: pd.DataFrame) -> list[str]:
    """The classes whose pooled scores are poor; of labels, only their total."""
    if pooled.empty:
        return []
    model = pooled[pooled["method"] == "model"]
    if ALL_LABELS in set(model["class"]):
        model = model[model["class"] == ALL_LABELS]
    return list(map(str, model["class"][model["balanced_accuracy"].astype(float) < WEAK_BALANCED_ACCURACY]))


def _averaged(probabilities: FloatArray, run: IntArray, reach: int) -> FloatArray:
    """The mean over `reach` windows to either side, within each run."""
    if not reach:
        return probabilities
    unknown = np.isnan(probabilities[:, 0])
    rows = np.arange(len(run))
    first = np.maximum(rows - reach, np.searchsorted(run, run))
    stop = np.minimum(rows + reach + 1, np.searchsorted(run, run, side="right"))
    sums = np.pad(np.nancumsum(probabilities, axis=0), ((1, 0), (0, 0)))
    means = np.clip((sums[stop] - sums[first]) / (stop - first)[:, None], 0, 1)
    return np.where(unknown[:, None], np.nan, means)
