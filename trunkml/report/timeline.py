"""The data behind the timeline: buckets of time that keep their highest and lowest values."""

import base64
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from trunkml.activity.names import ACTIVITIES
from trunkml.arrays import FloatArray, IntArray, mask_of_runs
from trunkml.kinematics.arms import ARMS, elevation_column
from trunkml.report.score_figures import SCORE_TITLES, angle_title, zone_bands
from trunkml.risk.analysis import Analysis
from trunkml.risk.exposure.spans import Spans
from trunkml.risk.exposure.trace import ANGLE_NAMES, SIDES
from trunkml.risk.rules.limits import Rules
from trunkml.settings import POSTURES

# Half a second each in an 8-hour shift, which keeps the page near 3 MB however long the recording.
MAX_BUCKETS = 57_600
# A tenth of a second each, as the app's figure moves by them.
MAX_PREVIEW_BUCKETS = 288_000
NO_ANGLE, NO_NAME, NO_VALUE = -32768, -1, 255

ACTIVITY_TITLES = {name: name.replace("_", " ").capitalize() for name in ACTIVITIES} | {
    "still": "Sitting or standing"
}
Lane = dict[str, Any]


@dataclass(frozen=True)
class Buckets:
    start_s: float
    width_s: float
    count: int
    duration_s: float

    @classmethod
    def over(cls, time_s: FloatArray, rate_hz: float, most: int) -> "Buckets":
        rows = round((time_s[-1] - time_s[0]) * rate_hz) + 1
        per_bucket = math.ceil(rows / most)
        return cls(float(time_s[0]), per_bucket / rate_hz, math.ceil(rows / per_bucket), rows / rate_hz)

    @property
    def centres_s(self) -> FloatArray:
        return self.start_s + (np.arange(self.count) + 0.5) * self.width_s

    def of(self, time_s: FloatArray) -> IntArray:
        return ((time_s - self.start_s) / self.width_s + 1e-3).astype(np.intp).clip(0, self.count - 1)

    def touched_by(self, spans: Spans) -> IntArray:
        last = self.of(np.maximum(spans.end_s - 0.01 * self.width_s, spans.start_s))
        return np.column_stack([self.of(spans.start_s), last + 1])


def timeline_data(
    analysis: Analysis, from_angles: pd.DataFrame, from_model: pd.DataFrame | None
) -> dict[str, Any]:
    trace = analysis.trace
    buckets = Buckets.over(trace.time_s, trace.rate_hz, MAX_BUCKETS)
    breaks = Spans(trace.time_s[:1], trace.time_s[-1:]) - analysis.schedule.work
    return {
        "bucket_s": buckets.width_s,
        "duration_s": buckets.duration_s,
        "excluded_s": (np.column_stack([breaks.start_s, breaks.end_s]) - buckets.start_s).round(2).tolist(),
        "lanes": [
            *_named_lanes(analysis, buckets),
            *_angle_lanes(trace.time_s, trace.rate_hz, trace.angles, analysis.rules, buckets),
            *_score_lanes(analysis.score_stretches, buckets),
            *(() if from_model is None else _model_lanes(from_angles, from_model, buckets)),
        ],
    }


def preview_data(
    table: pd.DataFrame, rate_hz: float, activities: pd.DataFrame, rules: Rules
) -> dict[str, Any]:
    """The same for a table of angles that has not been rated."""
    time_s = table["time_s"].to_numpy()
    angles = {angle: table[f"{angle}_deg"].to_numpy() for angle in ANGLE_NAMES}
    angles |= {arm: table[elevation_column(arm)].to_numpy() for arm in ARMS if elevation_column(arm) in table}
    buckets = Buckets.over(time_s, rate_hz, MAX_PREVIEW_BUCKETS)
    spans = {
        str(name): Spans(own["start_s"].to_numpy(), own["end_s"].to_numpy())
        for name, own in activities.groupby("activity")
    }
    return {
        "bucket_s": buckets.width_s,
        "duration_s": buckets.duration_s,
        "excluded_s": [],
        "lanes": [*_activity_lane(spans, buckets), *_angle_lanes(time_s, rate_hz, angles, rules, buckets)],
    }


def _encoded(values: np.ndarray, kind: str) -> str:
    return base64.b64encode(values.astype(kind).tobytes()).decode("ascii")


def _angle_lanes(
    time_s: FloatArray, rate_hz: float, angles: Mapping[str, FloatArray], rules: Rules, buckets: Buckets
) -> Iterator[Lane]:
    edges = np.searchsorted(time_s, buckets.centres_s - buckets.width_s / 2 - 0.5 / rate_hz)
    filled = np.diff(edges, append=len(time_s)) > 0
    for angle in (*ANGLE_NAMES, *ARMS):
        if angle not in angles or not np.isfinite(angles[angle]).any():
            continue
        extremes = np.full((2, buckets.count), np.nan)
        for row, furthest in zip(extremes, (np.fmin, np.fmax), strict=True):
            row[filled] = furthest.reduceat(angles[angle], edges[filled])
        tenths = np.nan_to_num(np.rint(10 * extremes), nan=NO_ANGLE)
        yield {
            "kind": "angle",
            "angle": angle,
            "title": angle_title(angle),
            "note": "from hanging" if angle in ARMS else f"+ {SIDES[angle][0]}",
            "bands": zone_bands(rules, angle, np.nanmin(extremes), np.nanmax(extremes)),
            "height": 120 if angle == "inclination" else 72,
            "low": _encoded(tenths[0], "<i2"),
            "high": _encoded(tenths[1], "<i2"),
        }


def _named_lanes(analysis: Analysis, buckets: Buckets) -> Iterator[Lane]:
    schedule = analysis.schedule
    tasks = schedule.tasks | {f"{name} (excluded)": spans for name, spans in schedule.excluded.items()}
    yield from _names_lane("Task", tasks, buckets)
    yield from _activity_lane(schedule.activities, buckets)


def _activity_lane(activities: Mapping[str, Spans], buckets: Buckets) -> Iterator[Lane]:
    titled = {title: activities[name] for name, title in ACTIVITY_TITLES.items() if name in activities}
    return _names_lane("Activity", titled, buckets)


def _names_lane(title: str, named: Mapping[str, Spans], buckets: Buckets) -> Iterator[Lane]:
    if named:
        codes, centres_s = np.full(buckets.count, NO_NAME), buckets.centres_s
        for code, spans in enumerate(named.values()):
            for first, stop in spans.rows(centres_s):
                codes[first:stop] = code
        yield {"kind": "names", "title": title, "names": list(named), "values": _encoded(codes, "<i2")}


def _score_lanes(stretches: pd.DataFrame, buckets: Buckets) -> Iterator[Lane]:
    touched = buckets.touched_by(Spans(stretches["start_s"].to_numpy(), stretches["end_s"].to_numpy()))
    for name, (title, top) in SCORE_TITLES.items():
        if name in stretches:
            scores, highest = stretches[name].to_numpy(int, na_value=0), np.full(buckets.count, NO_VALUE)
            for score in np.unique(scores[scores > 0]):
                highest[mask_of_runs(touched[scores == score], buckets.count)] = score
            top = max(top, int(scores.max(initial=0)))
            yield {"kind": "score", "title": title, "top": top, "values": _encoded(highest, "u1")}


def _model_lanes(from_angles: pd.DataFrame, from_model: pd.DataFrame, buckets: Buckets) -> Iterator[Lane]:
    time_s = from_model["time_s"].to_numpy()
    step_s = float(np.median(np.diff(time_s))) if len(time_s) > 1 else buckets.width_s
    nearest = np.searchsorted(time_s, buckets.centres_s - step_s / 2).clip(max=len(time_s) - 1)
    is_near = np.abs(time_s[nearest] - buckets.centres_s) <= max(step_s, buckets.width_s)
    if "label" in from_model:
        codes, names = pd.factorize(from_model["label"], sort=True)
        values = _encoded(np.where(is_near, codes[nearest], NO_NAME), "<i2")
        yield {"kind": "names", "title": "Model's label", "names": list(names), "values": values}
        return
    for posture in POSTURES:
        for source, table in (("angles", from_angles), ("model", from_model)):
            decided = table[posture].to_numpy(float)
            known = ~np.isnan(decided)
            where = buckets.of(time_s[known])
            windows = np.bincount(where, minlength=buckets.count)
            mean = np.bincount(where, decided[known], buckets.count) / np.maximum(windows, 1)
            share = np.where(windows > 0, mean, np.where(is_near, decided[nearest], np.nan))
            values = _encoded(np.nan_to_num(np.ceil(100 * share), nan=NO_VALUE), "u1")
            yield {"kind": "share", "title": f"{posture.capitalize()}: {source}", "values": values}
