"""Thorax and pelvis orientations from optical markers, and the reference angles that follow from them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from trunkml.arrays import FloatArray, finite_rows, row_norms
from trunkml.errors import InputError
from trunkml.kinematics import rotations
from trunkml.kinematics.angles import inclination_deg, joint_angles_deg
from trunkml.kinematics.markers.landmarks import (
    NEEDED,
    SEGMENT_LANDMARKS,
    defines,
    find_landmarks,
    listed_labels,
)
from trunkml.recording import ANGLES, Markers, sample_rate_hz

NEUTRAL_WINDOW_S = 1.0
# An upright thorax or pelvis leans by up to about this much in its anatomical axes.
UPRIGHT_WITHIN_DEG = 15.0
# No spine is bent or twisted this far in a neutral pose, so markers must be mislabelled.
IMPOSSIBLE_NEUTRAL_DEG = 75.0
STILL_WITHIN_DEG = 2.0
# By absent marker: the long axis then runs along the sternum or the back alone, which lean this far forward.
TYPICAL_SLOPES_DEG = {"c7": -15.0, "t8": -15.0, "ij": 12.0, "px": 12.0}

Landmarks = Mapping[str, FloatArray]


def landmark_positions(markers: Markers, names: Mapping[str, str] | None = None) -> dict[str, FloatArray]:
    """Paths by landmark, for the segments they define. A mostly hidden marker is left out if it can be."""
    try:
        labels = find_landmarks(markers.positions_m, names)
    except InputError as error:
        raise InputError(error.cause, error.remedy, markers.name) from None
    seen = {landmark: finite_rows(markers.positions_m[label]).mean() for landmark, label in labels.items()}
    positions: dict[str, FloatArray] = {}
    for segment, landmarks in SEGMENT_LANDMARKS.items():
        for least_seen in (0.5, 0.0):
            usable = [landmark for landmark in landmarks if seen.get(landmark, 0) > least_seen]
            if defines(segment, usable):
                positions |= {landmark: markers.positions_m[labels[landmark]] for landmark in usable}
                break
    return positions


def sacrum_position(landmarks: Landmarks) -> FloatArray:
    if "lpsis" in landmarks and "rpsis" in landmarks:
        return (landmarks["lpsis"] + landmarks["rpsis"]) / 2
    return landmarks["sacrum"]


def segment_orientations(landmarks: Landmarks) -> dict[str, FloatArray]:
    """Anatomical axes (x forward, y left, z up) to world for each segment there is; NaN where one is lost."""
    orientations = {}
    if defines("pelvis", landmarks):
        left = rotations.normalise(landmarks["lasis"] - landmarks["rasis"])
        ahead: FloatArray = (landmarks["lasis"] + landmarks["rasis"]) / 2 - sacrum_position(landmarks)
        orientations["pelvis"] = _from_axes(left, rotations.normalise(np.cross(ahead, left)))
    if defines("thorax", landmarks):
        up = rotations.normalise(np.sum(_differences(landmarks, ("c7", "t8"), ("ij", "px")), axis=0))
        ahead = _differences(landmarks, ("ij", "c7"), ("px", "t8"))[0]
        axes = _from_axes(rotations.normalise(np.cross(up, ahead)), up)
        slope_deg = sum(TYPICAL_SLOPES_DEG[name] for name in TYPICAL_SLOPES_DEG if name not in landmarks)
        upright = rotations.from_rotation_vector(-np.radians(slope_deg) * rotations.LEFT)
        orientations["thorax"] = rotations.multiply(axes, upright)
    return orientations


def missing_segment(segment: str, markers: Markers) -> InputError:
    return InputError(
        f"no {segment} markers of one person (found: {listed_labels(markers.positions_m)})",
        f"It takes {NEEDED[segment]}; name yours with --marker LANDMARK=LABEL.",
        markers.name,
    )


def reference_angles(
    markers: Markers,
    names: Mapping[str, str] | None = None,
    neutral_s: tuple[float, float] | None = None,
    convention: str = "tilt-twist",
) -> pd.DataFrame:
    """`time_s` and the five angles, zero in the neutral interval, which is found if not given.

    The table's `attrs` hold that interval as "neutral_s", and sentences for the user as "warnings".
    """
    anatomical = segment_orientations(landmark_positions(markers, names))
    if "thorax" not in anatomical:
        raise missing_segment("thorax", markers)
    time_s, warnings = markers.time_s, []
    if neutral_s is None:
        neutral_s, spread_deg = _find_neutral(markers, anatomical)
        if spread_deg > STILL_WITHIN_DEG:
            warnings.append(
                "the markers are never still and upright; their zero is the mean pose "
                f"from {neutral_s[0]:.1f} to {neutral_s[1]:.1f} s"
            )
    segments = _zeroed(markers, anatomical, neutral_s)
    table = np.full((len(time_s), len(ANGLES)), np.nan)
    table[:, 3:] = inclination_deg(segments["thorax"])
    if "pelvis" in segments:
        table[:, :3] = joint_angles_deg(
            rotations.relative(segments["pelvis"], segments["thorax"]), convention
        )
    else:
        warnings.append(f"the reference has inclination only: the pelvis takes markers on {NEEDED['pelvis']}")
    angles = pd.DataFrame({"time_s": time_s, **dict(zip(ANGLES, table.T, strict=True))})
    angles.attrs = {"neutral_s": neutral_s, "warnings": tuple(warnings)}
    return angles


def _differences(landmarks: Landmarks, *pairs: tuple[str, str]) -> list[FloatArray]:
    return [landmarks[to] - landmarks[start] for to, start in pairs if {to, start} <= set(landmarks)]


def _from_axes(left: FloatArray, up: FloatArray) -> FloatArray:
    return rotations.from_matrix(np.stack([np.cross(left, up), left, up], axis=-1))


def _zeroed(
    markers: Markers, anatomical: dict[str, FloatArray], neutral_s: tuple[float, float]
) -> dict[str, FloatArray]:
    """Axes that are upright in the neutral pose, and face the way the pelvis then does."""
    rows = (markers.time_s >= neutral_s[0]) & (markers.time_s <= neutral_s[1])
    poses = {site: rotations.mean(orientation[rows]) for site, orientation in anatomical.items()}
    for site, pose in poses.items():
        if np.isnan(pose).any():
            raise InputError(
                f"the {site} markers are unseen in the neutral pose, {neutral_s[0]:g} to {neutral_s[1]:g} s "
                f"(the file runs from {markers.time_s[0]:g} to {markers.time_s[-1]:g} s)",
                "Give a neutral interval in which they are.",
                markers.name,
            )
    base = poses.get("pelvis", poses["thorax"])
    apart_deg = np.degrees(row_norms(rotations.to_rotation_vector(rotations.relative(base, poses["thorax"]))))
    if apart_deg > IMPOSSIBLE_NEUTRAL_DEG:
        raise InputError(
            f"thorax and pelvis are {apart_deg:.0f} degrees apart in the neutral pose",
            "Check the neutral interval, and that left and right or front and back markers are not swapped.",
            markers.name,
        )
    left = rotations.rotate(base, rotations.LEFT)
    upright = rotations.about_vertical(np.arctan2(-left[0], left[1]))
    return {
        site: rotations.multiply(orientation, rotations.relative(poses[site], upright))
        for site, orientation in anatomical.items()
    }


def _find_neutral(markers: Markers, anatomical: dict[str, FloatArray]) -> tuple[tuple[float, float], float]:
    """The most still, upright and straight window, early rather than late, and how far off it is."""
    time_s = markers.time_s
    length = max(2, min(round(NEUTRAL_WINDOW_S * sample_rate_hz(time_s)), len(time_s) // 4))
    leans = [inclination_deg(orientation) for orientation in anatomical.values()]
    if "pelvis" in anatomical:
        leans.append(joint_angles_deg(rotations.relative(anatomical["pelvis"], anatomical["thorax"])))
    windows = pd.DataFrame(np.hstack(leans)).rolling(length)
    spread_deg = row_norms(windows.std().to_numpy())
    lean_deg = np.abs(windows.mean().to_numpy())
    if np.isnan(spread_deg).all():
        raise InputError(
            "the trunk markers are never all seen for long enough to find a neutral pose",
            "Fill their gaps, or give the neutral interval.",
            markers.name,
        )
    off_deg = spread_deg + 0.3 * np.maximum(lean_deg - UPRIGHT_WITHIN_DEG, 0).max(axis=1)
    last = int(np.nanargmin(off_deg + 0.1 * row_norms(lean_deg) + np.linspace(0, 1, len(time_s))))
    return (float(time_s[last - length + 1]), float(time_s[last])), float(off_deg[last])
