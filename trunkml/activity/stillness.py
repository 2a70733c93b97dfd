"""How little a sensor has to move to count as still, or as not on a living body at all."""

import numpy as np

from trunkml.arrays import BoolArray, FloatArray, lasting, mean_over, row_norms
from trunkml.recording import Sensor

WINDOW_S = 0.5
# Of tilt, within a window or from one second to the next. Quiet standing stays well under the first.
STILL_DEG, LIFELESS_DEG = 0.6, 0.08
# Of the raw signals: above breathing and the sway of quiet standing.
STILL_RADS, STILL_MS2 = np.radians(3.5), 0.15
# A tolerance for someone who stays in place but fidgets or trembles.
RESTLESS = 2.5
LARGEST_BIAS_RADS = np.radians(12.0)


def still_rows(sensor: Sensor, rate_hz: float, tolerance: float = 1.0) -> BoolArray:
    """Rows amid half a second without movement. A gyroscope's bias does not count as movement."""
    assert sensor.gyr_rads is not None
    turning = mean_over(sensor.gyr_rads, WINDOW_S, rate_hz)
    calm = (_spread(sensor.gyr_rads, rate_hz) < tolerance * STILL_RADS) & (
        row_norms(turning) < LARGEST_BIAS_RADS
    )
    if sensor.acc_ms2 is not None:
        calm &= _spread(sensor.acc_ms2, rate_hz) < tolerance * STILL_MS2
    if calm.any():
        calm &= row_norms(turning - np.median(turning[calm], axis=0)) < STILL_RADS
    return lasting(calm, 0.15 * rate_hz)


def _spread(values: FloatArray, rate_hz: float) -> FloatArray:
    slow = mean_over(
        mean_over(values, 0.09, rate_hz), 0.09, rate_hz
    )  # sensor noise and heartbeats are not movement
    variance = mean_over(slow**2, WINDOW_S, rate_hz) - mean_over(slow, WINDOW_S, rate_hz) ** 2
    return np.sqrt(np.maximum(variance.sum(axis=1), 0))
