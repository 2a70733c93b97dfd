"""Posture classes per window, from the angles and, if there is one, from a model."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from trunkml.features.settings import STEP_S
from trunkml.features.windows import window_postures
from trunkml.io.long_table import LongTable
from trunkml.kinematics.motion import Motion
from trunkml.learning.model import LABEL, Model
from trunkml.risk.summary import PostureTime
from trunkml.settings import POSTURES, Thresholds

# A week's timeline cannot show more than one window in so many.
DRAWN_WINDOWS = 20


@dataclass(frozen=True, eq=False)
class Postures:
    """`table` has the model's classes if there is one. `from_angles` and `from_model` are for drawing."""

    from_angles: pd.DataFrame
    from_model: pd.DataFrame | None
    times: list[PostureTime]
    table: LongTable


def _postures(own: pd.DataFrame, predicted: pd.DataFrame | None, times: list[PostureTime]) -> Postures:
    """Beside a model of labels, the angles give the postures."""
    if predicted is None:
        table = own
    elif LABEL in predicted:
        table = pd.concat([own, predicted.drop(columns="time_s")], axis=1)
    else:
        table = predicted
    table = table.round({"time_s": 6}).astype(dict.fromkeys(POSTURES, "Int8"))
    return Postures(own, predicted, times, LongTable(table))


class GatheredPostures:
    """The postures of a long recording, added a piece at a time."""

    def __init__(self) -> None:
        self._table = LongTable()
        self._drawn: list[tuple[pd.DataFrame, pd.DataFrame]] = []
        self._times: dict[str, list[tuple[PostureTime, int]]] = {}

    def __bool__(self) -> bool:
        return bool(self._times)

    def add(self, piece: Postures) -> None:
        self._table.append(piece.table.whole())
        if piece.from_model is not None:
            self._drawn.append(
                (piece.from_angles[::DRAWN_WINDOWS].copy(), piece.from_model[::DRAWN_WINDOWS].copy())
            )
        for time in piece.times:
            self._times.setdefault(time.posture, []).append((time, len(piece.table)))

    def joined(self) -> Postures:
        drawn = [pd.concat(tables, ignore_index=True) for tables in zip(*self._drawn, strict=True)]
        from_angles, from_model = drawn or (pd.DataFrame(), None)
        return Postures(from_angles, from_model, list(map(_added, self._times.values())), self._table)


def _added(pieces: list[tuple[PostureTime, int]]) -> PostureTime:
    def total(seconds: list[float | None]) -> float | None:
        known = [own for own in seconds if own is not None]
        return sum(known) if known else None

    alike = np.array([(time.agreement, windows) for time, windows in pieces if time.agreement is not None])
    return PostureTime(
        posture=pieces[0][0].posture,
        from_angles_s=total([time.from_angles_s for time, _ in pieces]),
        from_model_s=total([time.from_model_s for time, _ in pieces]),
        agreement=float(np.average(alike[:, 0], weights=alike[:, 1])) if len(alike) else None,
    )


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
        return _postures(own, None, times)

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
    return _postures(own, predicted, times)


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
