"""Analogue gyroscopes."""

import numpy as np
from numpy.typing import ArrayLike

from trunkml.arrays import FloatArray
from trunkml.errors import InputError


def gyroscope_from_volts(
    volts: ArrayLike, *, rest_v: ArrayLike, sensitivity_v_per_dps: ArrayLike, gain: ArrayLike = 1.0
) -> FloatArray:
    """Degrees a second, as (volts - rest) / gain / sensitivity, for the `_gyr_x_dps` columns of a table.

    `volts` has a row per sample. The others are one number, or one for each of its columns. `rest_v` is
    best the mean reading while the sensor lies still, and `gain` is that of the amplifier.
    """
    scale = np.asarray(gain, dtype=float) * np.asarray(sensitivity_v_per_dps, dtype=float)
    if not (np.isfinite(scale) & (scale != 0)).all():
        raise InputError("the gain or the sensitivity is zero or missing", "Take both from the data sheet.")
    return (np.asarray(volts, dtype=float) - np.asarray(rest_v, dtype=float)) / scale
