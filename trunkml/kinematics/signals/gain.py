"""An accelerometer's gain and offset, from the rests in which it should read one g."""

from dataclasses import dataclass

import numpy as np

from trunkml.activity.stillness import STILL_MS2
from trunkml.arrays import FloatArray, blocks, finite_rows, row_norms
from trunkml.recording import GRAVITY_MS2

MOST_SECONDS = 5000
# Up to a walk, the mean of a second is gravity. The swing of a run adds to it.
CALM_MS2 = 3.0
# Each axis must have pointed this far both up and down, or its gain cannot be told from its offset.
LEAST_REACH_G = 0.3
# One gain for all axes changes no tilt, so a small one is not worth a pass over the signal.
NEGLIGIBLE_ERROR, NOTABLE_ERROR = 0.05, 0.1


@dataclass(frozen=True, eq=False)
class Gain:
    """The true value is (reading - offset) / factor. `gravity_g` is the usual reading at rest.

    Without a factor, the rests show an error but not how to correct it.
    """

    gravity_g: float
    factor: FloatArray | float | None
    offset_ms2: FloatArray | float = 0.0
    per_axis: bool = False


def second_means(acc_ms2: FloatArray, rate_hz: float) -> tuple[FloatArray, FloatArray]:
    """The mean and the spread of seconds from all over a recording."""
    seconds = blocks(acc_ms2, min(max(1, round(rate_hz)), len(acc_ms2)))
    seconds = seconds[:: len(seconds) // MOST_SECONDS + 1]
    means, spreads = seconds.mean(axis=1), row_norms(seconds.std(axis=1))
    return means[finite_rows(means)], spreads[finite_rows(means)]


def accelerometer_gain(acc_ms2: FloatArray, rate_hz: float) -> Gain | None:
    """None if nothing needs correcting."""
    means, spreads = second_means(acc_ms2, rate_hz)
    rests = means[spreads < STILL_MS2] / GRAVITY_MS2
    calm = means[spreads < CALM_MS2]
    if not len(calm):
        return None
    gravity_g = float(np.median(row_norms(calm))) / GRAVITY_MS2
    if len(rests) and min(rests.max(axis=0).min(), -rests.min(axis=0).max()) > LEAST_REACH_G:
        # Each posture counts once, however long it is held.
        postures = rests[np.unique(np.round(rests * 5), axis=0, return_index=True)[1]]
        if fit := _ellipsoid(postures):
            return Gain(gravity_g, fit[0], fit[1] * GRAVITY_MS2, per_axis=True)
    if abs(gravity_g - 1) <= NEGLIGIBLE_ERROR:
        return None
    # An offset makes gravity differ from posture to posture. One gain would then mend one and spoil another.
    readings_g = row_norms(calm) / GRAVITY_MS2
    alike = np.abs(np.quantile(readings_g, [0.02, 0.98]) - gravity_g).max() < abs(gravity_g - 1) / 2
    return Gain(gravity_g, gravity_g if alike else None)


def _ellipsoid(postures: FloatArray) -> tuple[FloatArray, FloatArray] | None:
    """The radii and centre, if the postures pin them down and lie on it much better than on a sphere."""
    terms = np.hstack([postures**2, postures])
    solution, _, _, singular = np.linalg.lstsq(terms, np.ones(len(postures)))
    squares, linear = solution[:3], solution[3:]
    if len(postures) < 12 or singular[-1] < 0.2 or squares.min() <= 0:
        return None
    centre = -linear / (2 * squares)
    radii = np.sqrt((1 + squares @ centre**2) / squares)
    before, after = (np.std(row_norms(points)) for points in (postures, (postures - centre) / radii))
    return (radii, centre) if after < before / 2 and before > 0.005 else None
