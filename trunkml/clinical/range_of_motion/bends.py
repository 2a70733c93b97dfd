"""The trunk's movement split between hips and spine, and each movement out from neutral and back."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import signal

from trunkml.arrays import BoolArray, FloatArray, runs
from trunkml.clinical.shared.signals import derivative, first_row, last_row, smooth, unwrap
from trunkml.kinematics import rotations
from trunkml.kinematics.angles import segment_inclination_deg, tilt_twist_deg, trunk_angles
from trunkml.kinematics.motion import Motion
from trunkml.settings import POSTURES
from trunkml.sites import trunk_sites

# Each direction's plane and sign. As everywhere, positive is forward, to the right, and turning left.
DIRECTIONS = {
    "flexion": ("flexion", 1),
    "extension": ("flexion", -1),
    "left_lateral": ("lateral", -1),
    "right_lateral": ("lateral", 1),
    "left_rotation": ("rotation", 1),
    "right_rotation": ("rotation", -1),
}
SMOOTHING_S = 0.05
LEAST_RANGE_DEG = 8.0
# What is less than this share of the best attempt is a wobble, or an overshoot on the way back.
LEAST_SHARE_OF_BEST = 0.4
# Someone who ends a movement facing this far from how they began it has turned round.
TURNED_ROUND_DEG = 30.0
# Walking twists the trunk too, though by less than this; and brisk bends can pass for walking.
BEYOND_WALKING_DEG = 25.0
EDGE_SHARE, NEAR_NEUTRAL_SHARE, PAUSE_DPS = 0.05, 0.25, 2.0


@dataclass(frozen=True)
class Bend:
    """The rows at which a movement leaves neutral, is furthest, and is back."""

    direction: str
    start: int
    peak: int
    end: int


def trunk_curves(motion: Motion) -> tuple[pd.DataFrame, FloatArray]:
    """`total_`, `hip_` and `spine_` angles, each further segment's, and the heading of the pelvis in degrees.

    The total and the hips are the highest sensor and the pelvis against upright, facing as the pelvis does.
    Their rotation is left to `with_hip_rotation`.
    """
    unknown = np.full((len(motion.time_s), 3), np.nan)
    total, hip, heading_deg = unknown.copy(), unknown, unknown[:, 0]
    spine = trunk_angles(motion)[[f"{plane}_deg" for plane in POSTURES]].to_numpy()
    if motion.joint:
        pelvis, highest = (segment.orientation for segment in motion.joint)
        heading_rad = unwrap(rotations.twist_rad(pelvis))
        facing, heading_deg = rotations.about_vertical(heading_rad), np.degrees(heading_rad)
        total, hip = (tilt_twist_deg(rotations.relative(facing, own)) for own in (highest, pelvis))
    elif site := motion.inclination_site:
        total[:, :2] = segment_inclination_deg(motion.segments[site])
        if site != "pelvis" and "pelvis" in motion.segments:  # accelerometers alone still show both tilts
            hip = np.column_stack([segment_inclination_deg(motion.segments["pelvis"]), heading_deg])
    angles = {"total": total, "hip": hip, "spine": spine}
    chain = trunk_sites(motion.segments)
    for lower, upper in pairwise(chain if len(chain) > 2 else ()):
        if joint := motion.between((lower, upper)):
            angles[upper] = tilt_twist_deg(rotations.relative(*(segment.orientation for segment in joint)))
    curves = {
        f"{part}_{plane}_deg": own[:, index]
        for part, own in angles.items()
        for index, plane in enumerate(POSTURES)
    }
    return pd.DataFrame(curves), heading_deg


def find_bends(
    curves: pd.DataFrame, heading_deg: FloatArray, under_way: BoolArray, rate_hz: float
) -> list[Bend]:
    """Peaks in the plane that moves most, from which the trunk comes at least half of the way back."""
    angles = {
        plane: smooth(curves[f"total_{plane}_deg"].to_numpy(), SMOOTHING_S, rate_hz) for plane in POSTURES
    }
    largest_deg = np.fmax.reduce(np.abs(list(angles.values())))
    bends = []
    for direction, (plane, sign) in DIRECTIONS.items():
        angle = sign * angles[plane]
        found = [
            bend
            for bend in _out_and_back(direction, angle, rate_hz)
            if angle[bend.peak] >= largest_deg[bend.peak]
            and not abs(heading_deg[bend.end] - heading_deg[bend.start]) > TURNED_ROUND_DEG
            and (angle[bend.peak] > BEYOND_WALKING_DEG or under_way[bend.start : bend.end + 1].mean() < 0.5)
        ]
        best_deg = max((angle[bend.peak] for bend in found), default=0.0)
        bends += [bend for bend in found if angle[bend.peak] >= LEAST_SHARE_OF_BEST * best_deg]
    return sorted(bends, key=lambda bend: bend.peak)


def with_hip_rotation(curves: pd.DataFrame, heading_deg: FloatArray, bends: list[Bend]) -> pd.DataFrame:
    """The pelvis's turn counts from how it faces as each twist starts and ends, so drift does not matter."""
    hip_deg = np.where(np.isfinite(heading_deg), 0.0, np.nan)
    for bend in (bend for bend in bends if DIRECTIONS[bend.direction][0] == "rotation"):
        own = heading_deg[bend.start : bend.end + 1]
        hip_deg[bend.start : bend.end + 1] = own - np.linspace(own[0], own[-1], len(own))
    return curves.assign(hip_rotation_deg=hip_deg, total_rotation_deg=curves["total_rotation_deg"] + hip_deg)


def _out_and_back(direction: str, angle_deg: FloatArray, rate_hz: float) -> list[Bend]:
    bends, slow = [], np.abs(derivative(angle_deg, rate_hz)) < PAUSE_DPS
    for first, stop in runs(np.isfinite(angle_deg)):
        part = angle_deg[first:stop].clip(min=0)
        peaks, found = signal.find_peaks(part, height=LEAST_RANGE_DEG, prominence=LEAST_RANGE_DEG / 2)
        peaks = peaks[found["prominences"] >= part[peaks] / 2]
        for before, peak, after in zip([0, *peaks], peaks, [*peaks[1:], len(part) - 1], strict=False):
            # Someone may settle a few degrees off neutral, so a pause near it ends a movement too.
            own, top = part[before : after + 1], peak - before
            paused = (own < NEAR_NEUTRAL_SHARE * own[top]) & slow[first + before : first + after + 1]
            lows = np.repeat([own[: top + 1].min(), own[top:].min()], [top, len(own) - top])
            back = paused | (own <= lows + EDGE_SHARE * (own[top] - lows))
            start, end = before + last_row(back, 0, top), before + first_row(back, top, len(own) - 1)
            bends.append(Bend(direction, first + start, first + peak, first + end))
    return bends
