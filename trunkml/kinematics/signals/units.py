"""Signals whose size does not fit the unit in their column's name."""

from dataclasses import replace

import numpy as np

from trunkml.arrays import FloatArray, finite_rows, row_norms
from trunkml.kinematics.signals.gain import second_means
from trunkml.kinematics.signals.turning import (
    DEGREES,
    FASTEST_RADS,
    gyroscope_ratio,
    gyroscope_scale,
    has_other_axes,
)
from trunkml.recording import GRAVITY_MS2, Sensor

# What gravity reads as, relative to the truth, for each usual mix-up.
ACC_MIX_UPS = {
    1 / GRAVITY_MS2: "in g",
    GRAVITY_MS2: "in m/s2 under a name that says g",
    1000 / GRAVITY_MS2: "in thousandths of g",
    1000.0: "in thousandths of g",
}
GYR_MIX_UPS = {DEGREES: "in degrees a second", 1 / DEGREES: "in radians a second"}
FITTING_RATIOS = (0.6, 1.6)
SAMPLED_ROWS = 20_000

# A notice's code and message.
Finding = tuple[str, str]


def plausible_acceleration(sensor: Sensor, rate_hz: float) -> tuple[Sensor, list[Finding]]:
    """Convert an acceleration whose true unit is plain, drop one that makes no sense, and say which."""
    if sensor.acc_ms2 is None or not len(sizes := _gravities(sensor.acc_ms2, rate_hz)):
        return sensor, []
    low, usual, high = np.quantile(sizes, (0.35, 0.5, 0.65)) / GRAVITY_MS2
    if 0.7 < usual < 1.4:
        return sensor, []
    factor = next((f for f in ACC_MIX_UPS if 1 / 1.15 < usual / f < 1.15 and high < 1.25 * low), None)
    message = (
        f"the accelerometer's unit is wrong; its values are {ACC_MIX_UPS[factor]}, and were converted"
        if factor
        else f"the accelerometer reads {usual:.2g} g where gravity should be 1 g (wrong unit, or "
        "gravity removed); it was not used"
    )
    return replace(sensor, acc_ms2=sensor.acc_ms2 / factor if factor else None), [("units", message)]


def plausible_gyroscope(sensor: Sensor, time_s: FloatArray, on_trunk: bool) -> tuple[Sensor, list[Finding]]:
    """Convert a gyroscope whose true unit is plain, and say where it does not fit the other signals."""
    if sensor.gyr_rads is None or not len(sizes := _sizes(sensor.gyr_rads)):
        return sensor, []
    ratio = gyroscope_ratio(time_s, sensor.signals)
    if ratio and FITTING_RATIOS[0] < ratio < FITTING_RATIOS[1]:
        return sensor, []
    found, scale = [], gyroscope_scale(time_s, sensor.signals) or 1
    if scale > 1 or (scale < 1 and np.quantile(sizes, 0.99) / scale < FASTEST_RADS):
        sensor, ratio = replace(sensor, gyr_rads=sensor.gyr_rads / scale), ratio and ratio / scale
        message = f"the gyroscope's unit is wrong; its values are {GYR_MIX_UPS[scale]}, and were converted"
        found.append(("units", message))
    if ratio and not FITTING_RATIOS[0] < ratio < FITTING_RATIOS[1]:
        message = f"the gyroscope reads {ratio:.2g} times the sensor's turning: check its unit and the times"
        found.append(("gyroscope_size", message))
    # A limb's own acceleration hides how gravity moves.
    elif not ratio and on_trunk and sensor.acc_ms2 is not None and has_other_axes(time_s, sensor.signals):
        message = (
            "the gyroscope fits the accelerometer only with its axes exchanged or reversed; "
            "check the order and the signs of their columns"
        )
        found.append(("gyroscope_axes", message))
    return sensor, found


def _sizes(values: FloatArray) -> FloatArray:
    sampled = values[:: len(values) // SAMPLED_ROWS + 1]
    return row_norms(sampled[finite_rows(sampled)])


def _gravities(acc_ms2: FloatArray, rate_hz: float) -> FloatArray:
    means = second_means(acc_ms2, rate_hz)[0]
    return row_norms(means) if len(means) else _sizes(acc_ms2)
