"""Signals whose size does not fit the unit in their column's name."""

from dataclasses import replace

import numpy as np

from trunkml.arrays import FloatArray, finite_rows, row_norms
from trunkml.kinematics import rotations
from trunkml.recording import GRAVITY_MS2, Sensor

# What gravity reads as, relative to the truth, for each usual mix-up.
ACC_MIX_UPS = {
    1 / GRAVITY_MS2: "in g",
    GRAVITY_MS2: "in m/s2 under a name that says g",
    1000 / GRAVITY_MS2: "in thousandths of g",
    1000.0: "in thousandths of g",
}
DEGREES = 180 / np.pi
GYR_MIX_UPS = {DEGREES: "in degrees a second", 1 / DEGREES: "in radians a second"}
FASTEST_BODY_RADS = np.radians(1500.0)
SAMPLED_ROWS = 20_000


def plausible_units(sensor: Sensor, rate_hz: float) -> tuple[Sensor, list[str]]:
    """Convert a signal whose true unit is plain, drop one that makes no sense, and say which."""
    found = []
    if sensor.acc_ms2 is not None and len(sizes := _sizes(sensor.acc_ms2)):
        low, usual, high = np.quantile(sizes, (0.35, 0.5, 0.65)) / GRAVITY_MS2
        if not 0.8 < usual < 1.25:
            factor = _mix_up(usual, ACC_MIX_UPS, 1.15) if high < 1.25 * low else None
            sensor = replace(sensor, acc_ms2=sensor.acc_ms2 / factor if factor else None)
            found.append(
                f"the accelerometer's unit is wrong; its values are {ACC_MIX_UPS[factor]}, and were converted"
                if factor
                else f"the accelerometer reads {usual:.2g} g where gravity should be 1 g (wrong unit, or "
                "gravity removed); it was not used"
            )
    if sensor.gyr_rads is not None and len(sizes := _sizes(sensor.gyr_rads)):
        ratio, fastest = _gyroscope_ratio(sensor, rate_hz), np.quantile(sizes, 0.99)
        if ratio is None and fastest > FASTEST_BODY_RADS:
            ratio = DEGREES
        factor = _mix_up(ratio, GYR_MIX_UPS, 1.8) if ratio else None
        if factor and (factor > 1 or fastest / factor < FASTEST_BODY_RADS):
            sensor = replace(sensor, gyr_rads=sensor.gyr_rads / factor)
            found.append(
                f"the gyroscope's unit is wrong; its values are {GYR_MIX_UPS[factor]}, and were converted"
            )
        elif ratio and not 0.6 < ratio < 1.6 and (sensor.quaternion is not None or ratio > 3):
            found.append(
                f"the gyroscope reads {ratio:.2g} times the sensor's turning: check its unit and the times"
            )
    return sensor, found


def _sizes(values: FloatArray) -> FloatArray:
    sampled = values[:: len(values) // SAMPLED_ROWS + 1]
    return row_norms(sampled[finite_rows(sampled)])


def _mix_up(ratio: float, known: dict[float, str], within: float) -> float | None:
    return next((factor for factor in known if 1 / within < ratio / factor < within), None)


def _gyroscope_ratio(sensor: Sensor, rate_hz: float) -> float | None:
    """The gyroscope's reading over the change of tilt that it should explain, if the two clearly agree."""
    assert sensor.gyr_rads is not None
    span = max(2, round(0.4 * rate_hz))
    length = len(sensor.gyr_rads)
    starts = np.arange(0, length - 2 * span, max(span // 2, length // 3000))
    rows = starts[:, None] + np.arange(2 * span)
    if sensor.quaternion is not None:
        up = rotations.up_in_own_axes(sensor.quaternion[rows])
    elif sensor.acc_ms2 is not None:
        up = rotations.normalise(sensor.acc_ms2[rows])
    else:
        return None
    seen = up[:, span:].mean(axis=1) - up[:, :span].mean(axis=1)
    # The difference of two neighbouring means weighs the rate of change by a triangle.
    triangle = (span - np.abs(np.arange(2 * span) - span + 0.5)) / span / rate_hz
    told = np.einsum("k,wki->wi", triangle, np.cross(up, sensor.gyr_rads[rows]))
    known = finite_rows(seen) & finite_rows(told)
    seen, told = seen[known].ravel(), told[known].ravel()
    if known.sum() < 5 or np.abs(seen).max() < np.radians(3) or not told.any():
        return None
    agreement = seen @ told / np.sqrt((seen @ seen) * (told @ told))
    return float(np.sqrt((told @ told) / (seen @ seen))) if agreement > 0.7 else None
