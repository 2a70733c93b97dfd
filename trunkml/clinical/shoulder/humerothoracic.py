"""The upper arm against the thorax: its orientation, and its angles in the axes of the ISB."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from trunkml.activity.stillness import RESTLESS, still_rows
from trunkml.arrays import BoolArray, FloatArray, finite_rows, runs
from trunkml.clinical.shared import rests
from trunkml.clinical.shared.sensors import angle_between_deg
from trunkml.clinical.shared.signals import unwrap
from trunkml.clinical.shared.strapdown import lined_up
from trunkml.clinical.shoulder.arm_calibration import (
    HANGING_WITHIN_DEG,
    Mountings,
    Shoulder,
    orientation_of,
)
from trunkml.errors import Notice
from trunkml.kinematics import rotations
from trunkml.kinematics.angles import euler_deg
from trunkml.kinematics.rotations import nearest_axis
from trunkml.recording import Recording, Sensor

SEQUENCES = ("zxy", "xzy", "yxy")
NEAR_LOCK_DEG = 20.0
# Steel nearby turns a compass by tens of degrees, but not by this much.
OPPOSED_DEG = 110.0
# A hanging arm does not turn further than this from trial to trial; the field has changed instead.
LARGEST_COMPASS_TURN_DEG = 45.0
HALF_TURN = rotations.about_vertical(np.pi)
ISB_UP = np.array([0.0, 1.0, 0.0])


@dataclass(frozen=True, eq=False)
class _Pair:
    """Both segments in one world, lined up where the arm hangs.

    `north` is the magnetic field's direction at the arm over that at the thorax; NaN if unknown.
    """

    thorax: FloatArray
    arm: FloatArray
    north: complex
    hangs: bool


def joint_orientation(
    recording: Recording,
    mountings: Mountings,
    shoulder: Shoulder,
    neutral_s: tuple[float, float] | None,
    calibrations: Iterable[Recording],
) -> tuple[FloatArray, list[Notice]]:
    """The arm in the axes of the thorax (x forward, y left, z up).

    The sensors share no heading, so the arm is taken to be neither turned in nor out when it first hangs.
    Magnetometers improve on that: they show how it hangs compared with how it hung in the `calibrations`.
    """
    pair = _lined_up_pair(recording, mountings, shoulder, neutral_s)
    thorax, arm, north, notices = pair.thorax, pair.arm, pair.north, []
    usual = sum(_lined_up_pair(trial, mountings, shoulder, None).north for trial in calibrations)
    turn_rad = np.angle(usual * north.conjugate())
    if not pair.hangs:
        message = "the arm never hangs at the side, so the plane it moves in is uncertain; elevation holds"
        notices.append(Notice("never_hanging", message))
    elif abs(turn_rad) < np.radians(LARGEST_COMPASS_TURN_DEG):
        arm = rotations.multiply(rotations.about_vertical(turn_rad), arm)

    # No shoulder lifts the arm high straight backwards.
    elbow = rotations.rotate(rotations.relative(thorax, arm), -rotations.UP)
    raised = elbow[elbow[:, 2] > -0.3]
    if raised[:, 0].sum() < -0.7 * np.linalg.norm(raised[:, :2], axis=1).sum():
        arm, north = _about_face(arm), -north
        message = "the arm would rise backwards, so its forward axis was reversed; check --side and --forward"
        notices.append(Notice("forward_axis", message, shoulder.arm))
    if abs(np.angle(north, deg=True)) > OPPOSED_DEG:
        thorax = _about_face(thorax)
        axis = nearest_axis(-rotations.rotate(mountings.thorax, rotations.FORWARD))
        message = (
            f"by the magnetometers it faces away from the arm, so {axis} was used as forward; "
            f"confirm with --forward {shoulder.thorax}={axis}"
        )
        notices.append(Notice("forward_axis", message, shoulder.thorax))
    return rotations.relative(thorax, arm), notices


def in_isb_axes(joint: FloatArray, side: int) -> FloatArray:
    """X forward, Y up and Z to the right. A left arm is mirrored into a right one."""
    w, x, y, z = joint.T
    return np.column_stack([w, -side * x, -side * z, -y])


def _segment(sensor: Sensor, mounting: FloatArray, start: slice, rate_hz: float) -> FloatArray:
    """A gyroscope alone has to start upright, as nothing tells it otherwise."""
    segment = rotations.multiply(orientation_of(sensor, rate_hz), mounting)
    return (
        rotations.relative(rotations.mean(segment[start]), segment) if sensor.quaternion is None else segment
    )


def _lined_up_pair(
    recording: Recording, mountings: Mountings, shoulder: Shoulder, neutral_s: tuple[float, float] | None
) -> _Pair:
    start, rate_hz = rests.opening_pose(recording, neutral_s)[0], recording.rate_hz
    on_thorax, on_arm = recording.sensors[shoulder.thorax], recording.sensors[shoulder.arm]
    thorax, arm = (
        _segment(on_thorax, mountings.thorax, start, rate_hz),
        _segment(on_arm, mountings.arm, start, rate_hz),
    )
    tilt_deg = angle_between_deg(rotations.up_in_own_axes(arm), rotations.UP)
    at_rest = still_rows(on_arm, rate_hz, RESTLESS)
    at_rest[: start.start], at_rest[start] = False, True
    hanging = at_rest & (tilt_deg < HANGING_WITHIN_DEG)
    for first, stop in runs(finite_rows(arm)):
        if not hanging[first:stop].any():
            hanging[first + tilt_deg[first:stop].argmin()] = True
    arm = lined_up(arm, rotations.twist_rad(arm) - rotations.twist_rad(thorax), hanging, rate_hz)
    north = (
        _north(on_arm, mountings.arm, arm, hanging)
        * _north(on_thorax, mountings.thorax, thorax, hanging).conjugate()
    )
    return _Pair(thorax, arm, north, bool((tilt_deg[hanging] < HANGING_WITHIN_DEG).all()))


def _north(sensor: Sensor, mounting: FloatArray, segment: FloatArray, rows: BoolArray) -> complex:
    """The level direction of the magnetic field in the segment's world."""
    if sensor.mag is None:
        return complex(np.nan)
    field = rotations.rotate(rotations.multiply(segment[rows], rotations.inverse(mounting)), sensor.mag[rows])
    level = complex(*np.nansum(field, axis=0)[:2])
    return level / abs(level) if level else complex(np.nan)


def _about_face(segment: FloatArray) -> FloatArray:
    """The same segment with forward reversed, and its heading lined up again."""
    return rotations.multiply(HALF_TURN, rotations.multiply(segment, HALF_TURN))


def suitable_sequence(joint: FloatArray) -> str:
    """ZXY, unless the arm rises sideways, towards where ZXY locks."""
    forward, _, sideways = np.nanmax(np.abs(rotations.rotate(joint, ISB_UP)), axis=0, initial=0)
    return "xzy" if sideways > max(forward, np.sin(np.radians(45))) else "zxy"


def isb_angles(joint: FloatArray, sequence: str) -> tuple[pd.DataFrame, BoolArray]:
    """The three angles of a sequence with the elevation, and the rows that are near gimbal lock.

    Flexion, abduction, internal rotation and elevation are positive. The plane of elevation is 0 sideways
    and 90 forwards.
    """
    first, second, third = euler_deg(joint, sequence).T
    if sequence == "yxy":
        # The ISB's elevation is a negative turn about X, which puts the other two half a turn round.
        angles = {"plane_deg": first % 360 - 180, "elevation_deg": second, "rotation_deg": third % 360 - 180}
        return pd.DataFrame(angles), np.abs(second - 90) > 90 - NEAR_LOCK_DEG
    about = dict(zip(sequence, (unwrap(first, 360), second, unwrap(third, 360)), strict=True))
    angles = {
        "flexion_deg": about["z"],
        "abduction_deg": -about["x"],
        "rotation_deg": about["y"],
        "elevation_deg": angle_between_deg(rotations.rotate(joint, ISB_UP), ISB_UP),
    }
    return pd.DataFrame(angles), np.abs(second) > 90 - NEAR_LOCK_DEG
