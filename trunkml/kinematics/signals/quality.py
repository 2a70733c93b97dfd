"""Signals that cannot be trusted: frozen, saturated, or in other units or conventions than they claim."""

from dataclasses import replace

import numpy as np

from trunkml.arrays import (
    BoolArray,
    FloatArray,
    block_means,
    finite_rows,
    lasting,
    row_norms,
    runs,
)
from trunkml.cores import each
from trunkml.errors import Notice
from trunkml.kinematics.notices import span_notices, spans_s
from trunkml.kinematics.rotations import normalise
from trunkml.kinematics.signals.consistency import recording_notices
from trunkml.kinematics.signals.conventions import in_our_convention
from trunkml.kinematics.signals.gain import NOTABLE_ERROR, accelerometer_gain
from trunkml.kinematics.signals.units import plausible_acceleration, plausible_gyroscope
from trunkml.recording import GRAVITY_MS2, Recording, Sensor, changed
from trunkml.sites import trunk_sites

FROZEN_S = 0.5
FROZEN_QUATERNION_S = 1.0
SHAKING_MS2 = 0.5
TURNING_RADS = np.radians(4.0)
# No sensor's range is lower than these, so a flat top beneath them is a steady reading.
LOWEST_RANGE = {"gyr_rads": np.radians(30.0), "acc_ms2": 1.15 * GRAVITY_MS2}
SATURATED_ROWS = 3
# Briefer clipping costs less than starting the fusion afresh would.
TOLERATED_CLIPPING_S = {"gyr_rads": 0.08, "acc_ms2": 0.2}
# Jitter below this is rounding.
LEAST_NOISE = {"quaternion": 2e-5, "acc_ms2": 2e-3, "gyr_rads": 2e-4, "mag": np.inf}
SAMPLED_ROWS = 20_000


def screen(recording: Recording) -> Recording:
    """Warn of each fault in an evenly sampled recording, and empty the rows that it spoils."""
    # What a reader found against a quaternion is looked into afresh here.
    notices = [notice for notice in recording.notices if notice.code != "convention"]
    notices += recording_notices(recording)
    sensors, assumptions = {}, list(recording.assumptions)
    live = any(
        _is_noisy(*signal) for sensor in recording.sensors.values() for signal in sensor.signals.items()
    )
    screened = each(lambda site: _screened(recording, site, live), recording.sensors, len(recording.time_s))
    for site, (sensor, assumed, found) in zip(recording.sensors, screened, strict=True):
        sensors[site] = sensor
        assumptions += assumed
        notices += found
    return replace(recording, sensors=sensors, assumptions=tuple(assumptions), notices=tuple(notices))


def _screened(recording: Recording, site: str, live: bool) -> tuple[Sensor, list[str], list[Notice]]:
    sensor, time_s, rate_hz = recording.sensors[site], recording.time_s, recording.rate_hz
    unusable = _frozen(sensor, rate_hz, live, len(time_s))
    notices = span_notices("frozen", "the signal is frozen; left out", site, spans_s(unusable, time_s))
    sensor, of_acc = plausible_acceleration(blank(sensor, unusable), rate_hz)
    sensor, of_quaternion = in_our_convention(sensor, site, time_s, rate_hz)
    sensor, of_gyr = plausible_gyroscope(sensor, time_s, on_trunk=bool(trunk_sites([site])))
    notices += [Notice(*found, site, float(time_s[0]), float(time_s[-1])) for found in of_acc + of_gyr]
    notices += of_quaternion
    for name, device in (("gyr_rads", "gyroscope"), ("acc_ms2", "accelerometer")):
        if (values := getattr(sensor, name)) is None or not (clipped := _saturated(name, values)).any():
            continue
        spoiled = lasting(clipped, TOLERATED_CLIPPING_S[name] * rate_hz)
        message = f"the {device} is saturated"
        notices += span_notices("saturated", f"{message}; left out", site, spans_s(spoiled, time_s))
        notices += span_notices("saturated", f"{message} briefly", site, spans_s(clipped & ~spoiled, time_s))
        sensor = blank(sensor, spoiled)
    assumptions = []
    if sensor.acc_ms2 is not None and (gain := accelerometer_gain(sensor.acc_ms2, rate_hz)):
        if gain.factor is not None:
            sensor = replace(sensor, acc_ms2=(sensor.acc_ms2 - gain.offset_ms2) / gain.factor)
            how = "gain and offset were" if gain.per_axis else "gain was"
            assumptions.append(f"The {site} accelerometer's {how} calibrated on its rests.")
        if abs(gain.gravity_g - 1) >= NOTABLE_ERROR:
            done = "its rests do not show how to correct it, so" if gain.factor is None else "corrected, but"
            message = f"gravity reads {gain.gravity_g:.2f} g; {done} tilt may be a few degrees off"
            notices.append(Notice("gravity", message, site))
    return sensor, assumptions, notices


def blank(sensor: Sensor, unusable: BoolArray) -> Sensor:
    """The sensor with NaN in those rows."""
    if not unusable.any():
        return sensor
    return changed(sensor, lambda values: np.where(unusable[:, None], np.nan, values))


def _repeats(values: FloatArray) -> BoolArray:
    """Rows equal to the one before."""
    same = np.zeros(len(values), dtype=bool)
    same[1:] = values[1:, 0] == values[:-1, 0]
    for column in values.T[1:]:
        same[1:] &= column[1:] == column[:-1]
    return same


def _is_noisy(name: str, values: FloatArray) -> bool:
    """Whether a signal jitters as a live sensor's does. Computed signals may rest exactly."""
    rows = np.arange(0, len(values) - 3, len(values) // SAMPLED_ROWS + 1)
    fours = values[rows + np.arange(4)[:, None]]
    steps = np.diff(np.abs(fours) if name == "quaternion" else fours, axis=0)  # a quaternion's sign is free
    # Movement turns back too, but not twice in a row.
    zigzags = (steps[0] * steps[1] < 0) & (steps[1] * steps[2] < 0) & (np.abs(steps[1]) > LEAST_NOISE[name])
    return bool(zigzags.sum() > max(10, 0.02 * (np.abs(steps[1]) > 0).sum()))


def _frozen(sensor: Sensor, rate_hz: float, live: bool, length: int) -> BoolArray:
    """Rows that repeat for longer than this sensor can truly rest. `live`: the recording has noise."""
    frozen = np.zeros(length, dtype=bool)
    repeats = {name: _repeats(values) for name, values in sensor.signals.items() if name != "mag"}
    for name, same in repeats.items():
        values = sensor.signals[name]
        stuck = lasting(same, max(4, rate_hz * (FROZEN_QUATERNION_S if name == "quaternion" else FROZEN_S)))
        if not stuck.any():
            continue
        # A coarse or slowly updated signal repeats briefly all the time, and at length at rest.
        fine = same[~stuck].mean() < 0.3 if (~stuck).sum() > 30 else True
        for start, stop in runs(stuck):
            gyr = None if sensor.gyr_rads is None else sensor.gyr_rads[start:stop]
            turning = gyr is not None and np.mean(row_norms(gyr) > TURNING_RADS) > 0.5
            if name == "quaternion":
                dead = (
                    turning
                    or _interrupted(values, start, stop)
                    or (gyr is None and fine and _is_noisy(name, values))
                )
            elif name == "gyr_rads":  # some devices report exactly zero at rest
                dead = (live and fine and turning) or _misses_tilt(sensor, start, stop, rate_hz)
            else:
                silent = gyr is not None and repeats["gyr_rads"][start:stop].all()
                dead = (live and fine and silent) or (
                    _cannot_be_resting(values, start, stop, rate_hz)
                    if gyr is None
                    else _interrupted(values, start, stop)
                )
            frozen[start - 1 : stop] |= dead
    return frozen


def _cannot_be_resting(acc_ms2: FloatArray, start: int, stop: int, rate_hz: float) -> bool:
    """Loggers repeat their last value at rest. That starts from calm, is not zero, and comes to an end."""
    before = acc_ms2[max(0, start - round(FROZEN_S * rate_hz) - 1) : start]
    shaking = np.linalg.norm(before.std(axis=0)) > SHAKING_MS2 and _interrupted(acc_ms2, start, stop)
    return bool(shaking or not acc_ms2[start].any() or stop - start >= len(acc_ms2) - 1)


def _misses_tilt(sensor: Sensor, start: int, stop: int, rate_hz: float) -> bool:
    """Whether gravity moves much further than an unchanging gyroscope allows, where fusion needs both."""
    if sensor.quaternion is not None or sensor.acc_ms2 is None or sensor.gyr_rads is None:
        return False
    up = normalise(block_means(sensor.acc_ms2[start:stop], max(1, round(FROZEN_S * rate_hz))))
    allowed_rad = np.linalg.norm(sensor.gyr_rads[start]) * (stop - start) / rate_hz
    return bool((row_norms(up - up[:1]) > 2 * allowed_rad + np.radians(15)).any())


def _interrupted(values: FloatArray, start: int, stop: int) -> bool:
    """Whether a signal stopped dead in mid-movement and came back with a jump."""
    if start < 4 or stop + 3 > len(values):
        return False
    scale = np.linalg.norm(values[start])
    before, after = (
        row_norms(np.diff(np.abs(part), axis=0))
        for part in (values[start - 4 : start], values[stop - 1 :][:4])
    )
    return bool(before.min() > 0 and after.min() > 0 and after[0] > max(0.02 * scale, 8 * after[1:].max()))


def _saturated(name: str, values: FloatArray) -> BoolArray:
    """Rows at which an axis sits flat on its highest or lowest value."""
    clipped = np.zeros(len(values), dtype=bool)
    if not finite_rows(values).any():
        return clipped
    for column in values.T:
        for limit in (np.nanmax(column), np.nanmin(column)):
            if abs(limit) >= LOWEST_RANGE[name]:
                at_limit = column == limit
                if at_limit.sum() >= 2 * SATURATED_ROWS and lasting(at_limit, SATURATED_ROWS).any():
                    clipped |= at_limit
    return clipped if clipped.any() and _is_noisy(name, values) else np.zeros_like(clipped)
