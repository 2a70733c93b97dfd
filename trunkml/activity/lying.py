"""Lying down. A rule decides it, so that no deep stoop can pass for a rest."""

import numpy as np

from trunkml.activity.seconds import Seconds, apart_deg, usual_up
from trunkml.activity.stillness import STILL_DEG
from trunkml.activity.walking import Walked
from trunkml.arrays import BoolArray, FloatArray, closed, runs
from trunkml.kinematics import rotations
from trunkml.sites import is_lower_back

LYING_DEG = 60.0
# An armchair tips the lower back almost as far.
LOWER_BACK_LYING_DEG = 70.0
# Within this of forward, a trunk that is level may be stooping.
STOOP_WITHIN_DEG = 60.0
LEAST_LYING_S = 8
# No sensor on an upright trunk leans further than this.
STEEPEST_BACK_DEG = 55.0
# Nobody stoops this long without once coming up.
PRONE_S = 600
LEAST_ALONE_S = 60


def lying_seconds(sensor: Seconds, site: str, face: FloatArray, walked: Walked | None) -> BoolArray:
    """Each stay far from upright in which the person was on their back or side, or which never ends.

    With no walk to show upright, it is the first posture in which the sensor's `face` is not flat.
    """
    calm = sensor.moved_deg < 3 * STILL_DEG
    level = np.flatnonzero(sensor.known & (np.abs(sensor.up @ face) < np.sin(np.radians(STEEPEST_BACK_DEG))))
    if walked is None and not len(level):
        # Flat throughout. A sensor that moves about is worn that way, and a computed signal is exact.
        resting = sensor.acc_g is not None and calm.mean() > 0.9 and np.median(sensor.moved_deg) > 1e-3
        return sensor.known & (resting and len(calm) >= LEAST_ALONE_S)
    up = walked.up if walked else usual_up(sensor.up[level[:3]])
    forward = walked.forward if walked and walked.convincing else rotations.normalise(face - up * (face @ up))
    ahead, aside = -sensor.up @ forward, np.abs(sensor.up @ np.cross(up, forward))
    limit_deg = np.where(is_lower_back(site) & (-ahead > aside), LOWER_BACK_LYING_DEG, LYING_DEG)
    down = closed(sensor.known & (apart_deg(sensor.up, up) > limit_deg), 3)
    no_stoop = np.degrees(np.arctan2(aside, ahead)) > STOOP_WITHIN_DEG
    for start, stop in runs(down):
        rested = calm[start:stop] & (no_stoop[start:stop] | (stop - start >= PRONE_S))
        down[start:stop] = rested.sum() >= max(LEAST_LYING_S, 0.1 * (stop - start))
    return down
