"""Posture classes per window, from the angles and, if there is one, from a model."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from trunkml.features.settings import STEP_S
from trunkml.features.windows import window_postures
from trunkml.kinematics.motion import Motion
from trunkml.learning.model import LABEL, Model
from trunkml.risk.summary import PostureTime
from trunkml.settings import POSTURES, Thresholds


@dataclass(frozen=True, eq=False)
class Postures:
    from_angles: pd.DataFrame
    from_model: pd.DataFrame | None
    times: list[PostureTime]

    @cached_property
    def table(self) -> pd.DataFrame:
        """The model's classes if there is one. Beside a model of labels, the angles give the postures."""
        if self.from_model is None:
            table = self.from_angles
        elif LABEL in self.from_model:
            table = pd.concat([self.from_angles, self.from_model.drop(columns="time_s")], axis=1)
        else:
            table = self.from_model
        return table.round({"time_s": 6}).astype(dict.fromkeys(POSTURES, "Int8"))


def find_postures(
    motion: Motion,
    angles: pd.DataFrame,
    thresholds: Thresholds,
    model: Model | None,
    predicted: pd.DataFrame | None = None,
) -> Postures:
    if model is None:
        own = window_postures(angles, motion.rate_hz, thresholds, name=motion.name)
        step_s = max(STEP_S, 1 / motion.rate_hz)
        times = [PostureTime(posture=name, from_angles_s=_seconds(own[name], step_s)) for name in POSTURES]
        return Postures(own, None, times)

    predicted = model.predict(motion) if predicted is None else predicted
    step_s = max(model.step_s, 1 / model.features.rate_hz)
    limits = model.thresholds if model.target == "postures" else thresholds
    own = window_postures(angles, motion.rate_hz, limits, model.window_s, model.step_s, motion.name)
    if not np.array_equal(own["time_s"], predicted["time_s"]):  # a model works at its own sample rate
        reach_s = max(step_s, 1 / motion.rate_hz)
        own = pd.merge_asof(predicted[["time_s"]], own, on="time_s", direction="nearest", tolerance=reach_s)
    if model.target == "postures":
        times = [_compared(name, own[name], predicted[name], step_s) for name in POSTURES]
    else:
        counts = predicted[LABEL].value_counts()
        answers = dict.fromkeys([*model.classes, *counts.index])  # "unknown" is no class
        times = [
            PostureTime(posture=name, from_angles_s=None, from_model_s=float(counts.get(name, 0) * step_s))
            for name in answers
        ]
    return Postures(own, predicted, times)


def _seconds(decided: pd.Series, step_s: float) -> float | None:
    return float(decided.sum() * step_s) if decided.notna().any() else None


def _compared(name: str, own: pd.Series, predicted: pd.Series, step_s: float) -> PostureTime:
    both = int((own.notna() & predicted.notna()).sum())
    return PostureTime(
        posture=name,
        from_angles_s=_seconds(own, step_s),
        from_model_s=_seconds(predicted, step_s),
        agreement=int((own == predicted).sum()) / both if both else None,
    )


def labels_as_tasks(predicted: pd.DataFrame, model: Model) -> pd.DataFrame:
    """`start_s, end_s, task` for each run of one label. Time without an answer is in no task."""
    step_s = max(model.step_s, 1 / model.features.rate_hz)
    time_s, labels = predicted["time_s"], predicted[LABEL]
    after_gap = ~(time_s.diff() <= 1.5 * step_s)
    before_gap = after_gap.shift(-1, fill_value=True)
    # Neighbours meet half way; at a gap a window covers its own length, but no more than the gap leaves.
    reach_s = max(model.window_s, step_s) / 2
    middle_s = (time_s + time_s.shift()) / 2
    start_s = middle_s.where(~after_gap, np.fmax(time_s - reach_s, middle_s))
    end_s = middle_s.shift(-1).where(~before_gap, np.fmin(time_s + reach_s, middle_s.shift(-1)))
    windows = pd.DataFrame({"start_s": start_s, "end_s": end_s, "task": labels})
    runs = windows.groupby((after_gap | (labels != labels.shift())).cumsum())
    return runs.agg({"start_s": "first", "end_s": "last", "task": "first"}).dropna().reset_index(drop=True)
