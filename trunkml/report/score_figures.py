"""The numbers behind the score report's figures. Templates draw them: matplotlib would cost a second."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from trunkml.kinematics.arms import ARMS
from trunkml.risk.analysis import Analysis
from trunkml.risk.exposure.distribution import MAX_ANGLE_DEG
from trunkml.risk.exposure.spans import Spans
from trunkml.risk.exposure.trace import ANGLE_NAMES, SIDES, signs
from trunkml.risk.rules.limits import Rules
from trunkml.risk.verdict.criterion import ANGLE_WORDS

SCORE_TITLES = {
    "owas_back": ("OWAS back", 4),
    "rula_trunk": ("RULA trunk", 6),
    "reba_trunk": ("REBA trunk", 5),
    "rula_upper_arm": ("RULA upper arm", 6),
    "reba_upper_arm": ("REBA upper arm", 6),
    "rula_total": ("RULA total", 7),
    "reba_total": ("REBA total", 15),
}
MAX_WORST_BOUTS = 6
PREFERENCE = 4
BAR_DEG = 2

Band = tuple[float, float, str]


@dataclass(frozen=True)
class Histogram:
    """Each bar is its lower edge in degrees and its share of the time."""

    bands: list[Band]
    bars: list[tuple[int, float]]
    tallest: float


@dataclass(frozen=True)
class WorstBout:
    """A bout, with every angle at the moment of its peak; None for one that was not measured."""

    title: str
    zone: str
    start_s: float
    duration_s: float
    peak_deg: float
    task: str | None
    pose_deg: dict[str, float | None]


def angle_title(angle: str) -> str:
    return ANGLE_WORDS[angle].capitalize()


def zone_bands(rules: Rules, angle: str, least_deg: float, most_deg: float) -> list[Band]:
    """The zones from bottom to top, on an axis that holds both the data and a strip of each zone."""
    limits = rules.zones(angle)
    edges, zones = [limits.yellow_deg, limits.red_deg], ["red", "green", "yellow", "red"]
    if angle in ARMS:
        high = 10 * math.ceil(max(most_deg, edges[-1] + 10) / 10)
        return [(*span, zone) for span, zone in zip(pairwise([0, *edges, high]), zones[1:], strict=True)]
    if len(signs(angle)) == 1:
        edges = [-rules.general.backward_margin_deg, *edges]
    else:
        edges, zones = [-limits.red_deg, -limits.yellow_deg, *edges], ["red", "yellow", *zones[1:]]
    low = 10 * math.floor(min(least_deg, edges[0] - 10) / 10)
    high = 10 * math.ceil(max(most_deg, edges[-1] + 10) / 10)
    return [(*span, zone) for span, zone in zip(pairwise([low, *edges, high]), zones, strict=True)]


def histogram(analysis: Analysis, angle: str) -> Histogram:
    shares = analysis.histograms[angle].reshape(-1, BAR_DEG).sum(axis=1)
    bars = [(int(index) * BAR_DEG - MAX_ANGLE_DEG, float(shares[index])) for index in np.flatnonzero(shares)]
    bands = zone_bands(analysis.rules, angle, bars[0][0], bars[-1][0] + BAR_DEG) if bars else []
    return Histogram(bands, bars, float(shares.max()))


def worst_bouts(analysis: Analysis) -> list[WorstBout]:
    """By angle past the limit times duration, preferring red, and variety to more of one kind."""
    side_class = "lateral" if len(analysis.trace.valid["lateral"]) else "side_inclination"
    bouts = analysis.bouts
    bouts = bouts[(bouts["zone"] != "green") & bouts["class"].isin(["inclination", side_class, "rotation"])]
    weight = ((bouts["peak_deg"] - bouts["limit_deg"]).abs() * bouts["duration_s"]).to_numpy(float, copy=True)
    weight[bouts["zone"] == "red"] *= PREFERENCE
    chosen: list[WorstBout] = []
    while len(chosen) < MAX_WORST_BOUTS and weight.any():
        bout = bouts.iloc[int(weight.argmax())].to_dict()
        chosen.append(_described(analysis, bout))
        weight[(bouts["class"] == bout["class"]) & (bouts["side"] == bout["side"])] /= PREFERENCE
        # One movement gets one figure, but a twist in the course of a long stoop is another movement.
        shared_s = bouts["end_s"].clip(upper=bout["end_s"]) - bouts["start_s"].clip(lower=bout["start_s"])
        weight[shared_s > bouts["duration_s"].clip(lower=bout["duration_s"]) / 4] = 0
    return chosen


def _described(analysis: Analysis, bout: dict[str, Any]) -> WorstBout:
    trace, angle, side = analysis.trace, bout["class"], bout["side"]
    [(first, stop)] = Spans(np.array([bout["start_s"]]), np.array([bout["end_s"]])).rows(trace.time_s)
    first = max(first - 1, 0)  # the table's times are rounded
    values = trace.angles[angle][first : stop + 1]
    peak = first + int(np.nanargmax(values if side == SIDES[angle][0] else -values))
    pose = {name: float(trace.angles[name][peak]) for name in (*ANGLE_NAMES, "side_bend")}
    verb = "Twisted" if angle == "rotation" else "Leaning" if side == "backward" else "Bent"
    return WorstBout(
        title=f"{verb} {side}",
        zone=bout["zone"],
        start_s=bout["start_s"],
        duration_s=bout["duration_s"],
        peak_deg=abs(bout["peak_deg"]),
        task=bout["task"] if isinstance(bout["task"], str) else None,
        pose_deg={name: None if math.isnan(value) else value for name, value in pose.items()},
    )
