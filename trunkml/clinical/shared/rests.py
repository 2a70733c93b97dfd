"""What a sensor's rests show: its bias, the pose that a protocol starts from, and which way is up."""

import numpy as np

from trunkml.activity.stillness import RESTLESS, still_rows
from trunkml.arrays import BoolArray, FloatArray, IntArray, finite_rows, mean_over, runs
from trunkml.errors import InputError, Notice
from trunkml.kinematics import rotations
from trunkml.kinematics.signals.timing import usable_rows
from trunkml.recording import GRAVITY_MS2, Recording, Sensor

BIAS_WINDOW_S = 60.0
RESTLESS_DEG = 4.0
OPENING_S, LONGEST_POSE_S = 3.0, 5.0


def lasting(mask: BoolArray, duration_s: float, rate_hz: float) -> IntArray:
    """The runs of True that last at least this long."""
    spans = runs(mask)
    return spans[spans[:, 1] - spans[:, 0] >= duration_s * rate_hz]


def without_bias(sensor: Sensor, rate_hz: float) -> FloatArray:
    """The gyroscope less its mean reading in the rests nearby; as it is if the sensor never rests."""
    assert sensor.gyr_rads is not None
    for tolerance in (1.0, RESTLESS):
        rows = np.flatnonzero(still_rows(sensor, rate_hz, tolerance))
        if len(rows):
            at_rest = mean_over(sensor.gyr_rads[rows], BIAS_WINDOW_S, rate_hz)
            everywhere = np.arange(len(sensor.gyr_rads))
            return sensor.gyr_rads - np.column_stack(
                [np.interp(everywhere, rows, axis) for axis in at_rest.T]
            )
    return sensor.gyr_rads


def without_offset(acc_ms2: FloatArray, still: BoolArray) -> FloatArray:
    """The accelerometer less the smallest offset that makes it read one g in every resting posture."""
    at_rest = np.array([acc_ms2[start:stop].mean(axis=0) for start, stop in runs(still)]).reshape(-1, 3)
    offset = np.zeros(3)
    for _ in range(5):
        ups = rotations.normalise(at_rest - offset)
        excess = np.einsum("ij,ij->i", at_rest, ups) - GRAVITY_MS2
        offset = np.linalg.solve(ups.T @ ups + 0.05 * np.eye(3), ups.T @ excess)
    return acc_ms2 - offset


def gravity_ms2(sensor: Sensor) -> FloatArray | None:
    """A signal that points up while the sensor rests, in its own axes."""
    if sensor.acc_ms2 is not None or sensor.quaternion is None:
        return sensor.acc_ms2
    return GRAVITY_MS2 * rotations.up_in_own_axes(sensor.quaternion)


def mean_up(sensor: Sensor, rows: slice) -> FloatArray:
    gravity = gravity_ms2(sensor)
    assert gravity is not None
    return rotations.normalise(np.nanmean(gravity[rows], axis=0))


def given_neutral(recording: Recording, neutral_s: tuple[float, float]) -> tuple[slice, list[Notice]]:
    """The rows of a neutral pose that the user names, and a warning for each sensor that moves in it."""
    time_s = recording.time_s
    rows = slice(np.searchsorted(time_s, neutral_s[0]), np.searchsorted(time_s, neutral_s[1], side="right"))
    notices = []
    for site, sensor in recording.sensors.items():
        assert sensor.gyr_rads is not None
        if not all(
            finite_rows(x[rows]).any() for x in (sensor.gyr_rads, gravity_ms2(sensor)) if x is not None
        ):
            raise InputError(
                f"the {site} sensor has no data there",
                f"Give another --neutral, within {time_s[0]:g} to {time_s[-1]:g} s.",
                recording.name,
                f"neutral pose {neutral_s[0]:g} to {neutral_s[1]:g} s",
            )
        turning = sensor.gyr_rads[rows] - np.nanmean(sensor.gyr_rads[rows], axis=0)
        turned_deg = np.degrees(np.nancumsum(turning, axis=0) / recording.rate_hz)
        if np.linalg.norm(turned_deg.std(axis=0)) > RESTLESS_DEG:
            message = "moves in the neutral pose, so every angle may be offset"
            notices.append(Notice("restless_neutral", message, site, *neutral_s))
    return rows, notices


def opening_pose(
    recording: Recording, neutral_s: tuple[float, float] | None, within_s: float = OPENING_S
) -> tuple[slice, list[Notice]]:
    """The pose that is given, or a rest this near the start, or else the first moment."""
    if neutral_s is not None:
        return given_neutral(recording, neutral_s)
    usable = [usable_rows(sensor, len(recording.time_s)) for sensor in recording.sensors.values()]
    start_s = float(recording.time_s[np.all(usable, axis=0).argmax()])
    for rest in shared_rests(recording)[:1]:
        if recording.time_s[rest.start] < start_s + within_s:
            return slice(
                rest.start, min(rest.stop, rest.start + round(LONGEST_POSE_S * recording.rate_hz))
            ), []
    rows, _ = given_neutral(recording, (start_s, start_s + 0.3))
    message = f"{recording.name} does not start at rest; its first moment stands in as the neutral pose"
    return rows, [Notice("no_neutral", message)]


def shared_rests(recording: Recording, tolerance: float = RESTLESS) -> list[slice]:
    """Where all sensors of a prepared recording rest together."""
    still = [still_rows(sensor, recording.rate_hz, tolerance) for sensor in recording.sensors.values()]
    return [slice(*span) for span in lasting(np.logical_and.reduce(still), 0.15, recording.rate_hz)]


def span_text(recording: Recording, rows: slice) -> str:
    return (
        f"{recording.time_s[rows.start]:.1f} to {recording.time_s[rows.stop - 1]:.1f} s of {recording.name}"
    )
