"""The five trunk angles, and the postures that thresholds make of them."""

import warnings

import numpy as np
import pandas as pd

from trunkml.arrays import FloatArray, finite_rows
from trunkml.cores import in_pieces
from trunkml.kinematics import rotations
from trunkml.kinematics.motion import Motion, Segment
from trunkml.recording import ANGLES
from trunkml.settings import POSTURES, Thresholds


def _tilt_components(forward: FloatArray, right: FloatArray, up: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Tilt in degrees times the cosine and the sine of its azimuth."""
    horizontal = np.sqrt(forward * forward + right * right)
    scale = np.degrees(np.arctan2(horizontal, up)) / np.maximum(horizontal, 1e-300)
    return forward * scale, right * scale


def tilt_twist_deg(quaternion: FloatArray) -> FloatArray:
    """Flexion, lateral bending and rotation of a relative orientation, along the last axis."""
    w, x, y, z = np.moveaxis(quaternion, -1, 0)
    flexion, lateral = _tilt_components(2 * (x * z + w * y), 2 * (w * x - y * z), 1 - 2 * (x * x + y * y))
    return np.moveaxis(np.stack([flexion, lateral, np.degrees(rotations.twist_rad(quaternion))]), 0, -1)


def from_tilt_twist_deg(angles_deg: FloatArray) -> FloatArray:
    """The inverse of `tilt_twist_deg`."""
    flexion, lateral, rotation = np.moveaxis(np.radians(angles_deg), -1, 0)
    tilt = rotations.from_rotation_vector(np.stack([lateral, flexion, np.zeros_like(flexion)], axis=-1))
    return rotations.multiply(tilt, rotations.about_vertical(rotation))


def euler_deg(quaternions: FloatArray, sequence: str) -> FloatArray:
    """Intrinsic Euler or Cardan angles in the order of the sequence; NaN stays NaN."""
    known = finite_rows(quaternions)
    angles = np.full((len(quaternions), 3), np.nan)
    if known.any():
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Gimbal lock")  # callers warn, with the time span
            angles[known] = rotations.to_scipy(quaternions[known]).as_euler(sequence.upper(), degrees=True)
    return angles


def joint_angles_deg(quaternions: FloatArray, convention: str = "tilt-twist") -> FloatArray:
    """Flexion (about y), lateral bending (about x) and rotation (about z) in either convention."""
    if convention == "tilt-twist":
        return tilt_twist_deg(quaternions)
    return euler_deg(quaternions, convention)[:, [convention.index(axis) for axis in "yxz"]]


def inclination_deg(orientation: FloatArray) -> FloatArray:
    """A segment's tilt against gravity along its own forward and right directions."""
    x, y, z = np.moveaxis(rotations.up_in_own_axes(orientation), -1, 0)
    return np.moveaxis(np.stack(_tilt_components(-x, y, z)), 0, -1)


def trunk_angles(motion: Motion, convention: str = "tilt-twist") -> pd.DataFrame:
    """`time_s` and the five angles on the motion's rows; NaN for what was not measured."""
    if convention not in motion.angle_tables:
        motion.angle_tables[convention] = _angle_table(motion, convention)
    return pd.DataFrame(motion.angle_tables[convention].T, columns=["time_s", *ANGLES], copy=False)


def _angle_table(motion: Motion, convention: str) -> FloatArray:
    table = np.empty((1 + len(ANGLES), len(motion.time_s)))
    joints = [motion.joint_of(posture) for posture in POSTURES]

    def fill(rows: slice) -> None:
        table[0, rows], table[1:, rows] = motion.time_s[rows], np.nan
        if site := motion.inclination_site:
            table[4:, rows] = segment_inclination_deg(motion.segments[site], rows).T
        for joint in filter(None, dict.fromkeys(joints)):
            relative = rotations.relative(*(segment.orientation[rows] for segment in joint))
            for index, angle_deg in enumerate(joint_angles_deg(relative, convention).T):
                if joints[index] == joint:
                    table[1 + index, rows] = angle_deg

    in_pieces(fill, len(motion.time_s))
    return table


def segment_inclination_deg(segment: Segment, rows: slice = slice(None)) -> FloatArray:
    """Along the segment's own forward and right."""
    forward, right = inclination_deg(segment.orientation[rows]).T
    yaw_rad = (
        segment.own_yaw_rad[rows] if isinstance(segment.own_yaw_rad, np.ndarray) else segment.own_yaw_rad
    )
    cosine, sine = np.cos(yaw_rad), np.sin(yaw_rad)
    return np.array([cosine * forward - sine * right, sine * forward + cosine * right]).T


def threshold_postures(angles: pd.DataFrame, thresholds: Thresholds) -> pd.DataFrame:
    """The three posture classes for each row of angles: 1, 0, or NaN where the angle is unknown."""
    postures = {}
    for posture in POSTURES:
        column = thresholds.angle_column(posture)
        angle = angles[column].to_numpy(float) if column in angles else np.full(len(angles), np.nan)
        size = angle if posture == "flexion" else np.abs(angle)
        postures[posture] = np.where(np.isnan(angle), np.nan, size > thresholds.limit_deg(posture))
    return pd.DataFrame(postures, index=angles.index)
