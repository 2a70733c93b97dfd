"""Signals whose size does not fit the unit in their column's name."""

from dataclasses import replace

import numpy as np

from trunkml.arrays import FloatArray, finite_rows, row_norms
from trunkml.kinematics.signals.gain import second_means
from trunkml.kinematics.signals.turning import DEGREES, FASTEST_RADS, gyroscope_ratio, gyroscope_scale
from trunkml.recording import GRAVITY_MS2, Sensor

# What gravity reads as, relative to the truth, for each usual mix-up.
ACC_MIX_UPS = {
    1 / GRAVITY_MS2: "in g",
    GRAVITY_MS2: "in m/s2 under a name that says g",
    1000 / GRAVITY_MS2: "in thousandths of g",
    1000.0: "in thousandths of g",
}
GYR_MIX_UPS = {DEGREES: "in degrees a second", 1 / DEGREES: "in radians a second"}
SAMPLED_ROWS = 20_000


def plausible_units(sensor: Sensor, time_s: FloatArray, rate_hz: float) -> tuple[Sensor, list[str]]:
    """Convert a signal whose true unit is plain, drop one that makes no sense, and say which."""
    found = []
    if sensor.acc_ms2 is not None and len(sizes := _gravities(sensor.acc_ms2, rate_hz)):
        low, usual, high = np.quantile(sizes, (0.35, 0.5, 0.65)) / GRAVITY_MS2
        if not 0.7 < usual < 1.4:
            factor = next((f for f in ACC_MIX_UPS if 1 / 1.15 < usual / f < 1.15 and high < 1.25 * low), None)
            sensor = replace(sensor, acc_ms2=sensor.acc_ms2 / factor if factor else None)
            found.append(
                f"the accelerometer's unit is wrong; its values are {ACC_MIX_UPS[factor]}, and were converted"
                if factor
                else f"the accelerometer reads {usual:.2g} g where gravity should be 1 g (wrong unit, or "
                "gravity removed); it was not used"
            )
    if sensor.gyr_rads is not None and len(sizes := _sizes(sensor.gyr_rads)):
        scale = gyroscope_scale(time_s, sensor.signals) or 1
        if scale > 1 or (scale < 1 and np.quantile(sizes, 0.99) / scale < FASTEST_RADS):
            sensor = replace(sensor, gyr_rads=sensor.gyr_rads / scale)
            found.append(
                f"the gyroscope's unit is wrong; its values are {GYR_MIX_UPS[scale]}, and were converted"
            )
        if (ratio := gyroscope_ratio(time_s, sensor.signals)) and not 0.6 < ratio < 1.6:
            found.append(
                f"the gyroscope reads {ratio:.2g} times the sensor's turning: check its unit and the times"
            )
    return sensor, found


def _sizes(values: FloatArray) -> FloatArray:
    sampled = values[:: len(values) // SAMPLED_ROWS + 1]
    return row_norms(sampled[finite_rows(sampled)])


def _gravities(acc_ms2: FloatArray, rate_hz: float) -> FloatArray:
    means = second_means(acc_ms2, rate_hz)[0]
    return row_norms(means) if len(means) else _sizes(acc_ms2)
