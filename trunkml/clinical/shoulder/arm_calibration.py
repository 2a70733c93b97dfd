"""How the sensors sit on the thorax and the upper arm, from a neutral pose and planar movements."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from trunkml.activity.stillness import still_rows
from trunkml.arrays import FloatArray, finite_rows, runs
from trunkml.clinical.shared import rests
from trunkml.clinical.shared.sensors import angle_between_deg, forward_axis, prepared
from trunkml.clinical.shared.signals import low_pass
from trunkml.errors import InputError, Notice
from trunkml.kinematics import rotations
from trunkml.kinematics.calibration.mounting import mounting_from
from trunkml.kinematics.orientation.sources import orient
from trunkml.recording import Recording, Sensor
from trunkml.settings import AngleSettings

MOVEMENTS = ("flexion", "abduction", "rotation")
GYROSCOPE_ONLY_S = 20.0
DEFAULT_UP = "+x"
HANGING_WITHIN_DEG = 30.0
# Of a sensor's axes, the nearest to up is never further from it than this.
UP_WITHIN_DEG = 55.0
LEAST_CALIBRATION_DEG = 20.0
# The share of a calibration movement's turning that has to be about one axis.
PLANAR_SHARE = 0.75


@dataclass(frozen=True)
class Shoulder:
    """The two sites, and the side: 1 for a left arm and -1 for a right one."""

    thorax: str
    arm: str
    side: int


@dataclass(frozen=True, eq=False)
class Mountings:
    """Segment axes to sensor axes. The arm's z runs up its long axis."""

    thorax: FloatArray
    arm: FloatArray
    assumptions: tuple[str, ...]
    notices: tuple[Notice, ...]


def oriented(recording: Recording, shoulder: Shoulder, neutral: Recording | None) -> Recording:
    """The two sensors, with quaternions unless they are gyroscopes alone. Those lose their bias instead."""
    sites = (shoulder.thorax, shoulder.arm)
    recording = prepared(recording, sites)
    # A pause before a movement is short and seldom quite still, so a neutral recording helps.
    resting = [recording] if neutral is None else [recording, prepared(neutral, sites)]
    alone = {
        site: replace(sensor, gyr_rads=sensor.gyr_rads - _bias_rads(resting, site))
        for site, sensor in recording.sensors.items()
        if sensor.gyr_rads is not None and rests.gravity_ms2(sensor) is None
    }
    fused = orient(
        replace(recording, sensors={s: v for s, v in recording.sensors.items() if s not in alone})
    ).recording
    assumptions = [f"The {site} orientation is from the gyroscope alone, up to any gap." for site in alone]
    notices = list(fused.notices)
    if alone and recording.duration_s > GYROSCOPE_ONLY_S:
        message = f"gyroscopes alone drift, and this trial is longer than {GYROSCOPE_ONLY_S:g} s"
        notices.append(Notice("gyroscope_only", message))
    return replace(
        fused,
        sensors={**fused.sensors, **alone},
        assumptions=(*fused.assumptions, *assumptions),
        notices=tuple(notices),
    )


def _bias_rads(recordings: list[Recording], site: str) -> FloatArray:
    readings = [
        sensor.gyr_rads[still_rows(sensor, recording.rate_hz)]
        for recording in recordings
        if (sensor := recording.sensors[site]).gyr_rads is not None
    ]
    return np.median(np.vstack(readings), axis=0) if any(map(len, readings)) else np.zeros(3)


def orientation_of(sensor: Sensor, rate_hz: float) -> FloatArray:
    """The quaternion of an oriented sensor, or else how far its gyroscope has turned, up to any gap."""
    if sensor.quaternion is not None:
        return sensor.quaternion
    gyr = sensor.gyr_rads
    assert gyr is not None
    turned = np.full((len(gyr), 4), np.nan)
    for start, stop in runs(finite_rows(gyr))[:1]:
        turned[start:stop] = rotations.integrate(gyr[start:stop], rate_hz)
    return turned


def calibrate_shoulder(
    neutral: Recording, movements: Mapping[str, Recording], shoulder: Shoulder, settings: AngleSettings
) -> Mountings:
    """From a pose with the arm hanging, refined by whichever planar movements there are.

    The recordings are oriented.
    """
    rows, notices = rests.opening_pose(neutral, settings.neutral_s)
    assumptions = [f"Neutral is the pose from {rests.span_text(neutral, rows)}, with the arm hanging."]
    ups = {}
    for site, sensor in neutral.sensors.items():
        if rests.gravity_ms2(sensor) is not None:
            ups[site] = rests.mean_up(sensor, rows)
            continue
        ups[site] = rotations.axis_vector(settings.up.get(site, DEFAULT_UP))
        if site not in settings.up:
            message = f"{DEFAULT_UP} is assumed to point up; confirm with --sensor-up {site}=AXIS"
            notices.append(Notice("assumed_up", message, site))
    long_axis = _long_axis(ups[shoulder.arm], movements, shoulder.arm)
    forwards = [
        _forward_from(movements[name], name, long_axis, shoulder)
        for name in MOVEMENTS[:2]
        if name in movements
    ]
    if movements:
        assumptions.append(f"The arm's axes are calibrated on these movements: {', '.join(movements)}.")
    if len(forwards) == 2 and angle_between_deg(*forwards) > 90:
        remedy = "Check --side, and that the two recordings are not swapped."
        raise InputError(
            "the flexion and abduction calibrations do not fit this arm", remedy, movements["abduction"].name
        )
    if forwards:
        forward = np.sum(forwards, axis=0)
    elif shoulder.arm in settings.forward or neutral.sensors[shoulder.arm].anatomical:
        forward = rotations.axis_vector(settings.forward.get(shoulder.arm, "+x"))
    else:
        forward = shoulder.side * np.cross(rotations.UP, long_axis)
        message = (
            "is taken to sit on the outer side of the arm with z pointing out; if it is turned, flexion and "
            "abduction mix, though elevation holds; calibrate with --flexion or --abduction"
        )
        notices.append(Notice("assumed_mounting", message, shoulder.arm))
        if abs(long_axis[2]) > np.sin(np.radians(HANGING_WITHIN_DEG)):
            message = "the arm may not hang in the neutral pose; give --neutral or --calibration"
            notices.append(Notice("leaning_neutral", message, shoulder.arm))
    thorax_axis = forward_axis(shoulder.thorax, neutral.sensors[shoulder.thorax], settings.forward)
    return Mountings(
        mounting_from(ups[shoulder.thorax], rotations.axis_vector(thorax_axis)),
        mounting_from(long_axis, rotations.normalise(forward)),
        tuple(assumptions),
        (*notices, *_unchecked_facing(neutral, settings)),
    )


def _unchecked_facing(neutral: Recording, settings: AngleSettings) -> list[Notice]:
    """A "thorax" sensor is as often on the chest here as on the back, and only magnetometers can tell."""
    thorax = neutral.sensors.get("thorax")
    checked = all(sensor.mag is not None for sensor in neutral.sensors.values())
    if thorax is None or thorax.anatomical or checked or "thorax" in settings.forward:
        return []
    message = "is taken to be on the back; confirm with --forward thorax=-z, or give +z for the chest"
    return [Notice("assumed_forward", message, "thorax")]


def _long_axis(up: FloatArray, movements: Mapping[str, Recording], site: str) -> FloatArray:
    """A hanging arm leans away from the body, so the axes that it turns about are the better guide."""
    if "rotation" in movements:
        axis = _turning_axis(movements["rotation"], "rotation", site)
        if abs(axis @ up) < np.cos(np.radians(UP_WITHIN_DEG)):
            raise _not_that_movement(
                movements["rotation"], "rotation", "the arm does not turn about its length"
            )
        up = axis * np.sign(axis @ up)
    # Abduction is no guide: the arm turns outwards as it rises.
    if "flexion" in movements:
        axis = _turning_axis(movements["flexion"], "flexion", site)
        if abs(axis @ up) > np.sin(np.radians(UP_WITHIN_DEG)):
            raise _not_that_movement(movements["flexion"], "flexion", "the arm turns about its length")
        up = rotations.normalise(up - axis * (axis @ up))
    return up


def _turning_axis(recording: Recording, movement: str, site: str) -> FloatArray:
    """The main axis of the angular velocity, in sensor axes and with either sign."""
    gyr = low_pass(rests.without_bias(recording.sensors[site], recording.rate_hz), 3.0, recording.rate_hz)
    gyr = gyr[finite_rows(gyr)]
    powers, axes = np.linalg.eigh(gyr.T @ gyr)
    if (
        not len(gyr)
        or np.degrees(np.ptp(np.cumsum(gyr @ axes[:, -1]))) < LEAST_CALIBRATION_DEG * recording.rate_hz
    ):
        raise _not_that_movement(recording, movement, "the arm hardly moves")
    if powers[-1] < PLANAR_SHARE * powers.sum():
        raise _not_that_movement(recording, movement, "the arm does not keep to one plane")
    return axes[:, -1]


def _forward_from(
    recording: Recording, movement: str, long_axis: FloatArray, shoulder: Shoulder
) -> FloatArray:
    """Forward in the arm sensor's axes at rest, from the way the elbow goes."""
    quaternion = orientation_of(recording.sensors[shoulder.arm], recording.rate_hz)
    at_rest = rotations.mean(quaternion[rests.opening_pose(recording, None)[0]])
    elbow = rotations.rotate(rotations.relative(at_rest, quaternion), -long_axis)
    raised = elbow[angle_between_deg(elbow, -long_axis) > LEAST_CALIBRATION_DEG]
    if not len(raised):
        raise _not_that_movement(recording, movement, "the arm is not raised")
    left = rotations.normalise(np.cross(long_axis, raised.mean(axis=0)))
    return np.cross(left, long_axis) if movement == "flexion" else -shoulder.side * left


def _not_that_movement(recording: Recording, movement: str, cause: str) -> InputError:
    return InputError(
        f"this is no {movement} calibration: {cause}",
        "Record a few repetitions in one plane, from rest with the arm hanging.",
        recording.name,
    )
