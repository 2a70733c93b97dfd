"""Walking swings the trunk with every stride. That is neither twisting nor leaning back."""

import numpy as np

from trunkml.arrays import FloatArray, IntArray, mask_of_runs, mean_over

STRIDE_S = 1.1
# Anything beyond this is a movement of its own, even in a run.
LARGEST_SWAY_DEG = 15.0
# Walking tips the pelvis forward under an upright chest, and so hollows the back by up to this much.
HOLLOW_DEG = 7.0


def without_sway(angle_deg: FloatArray, walked: IntArray, rate_hz: float, both_ways: bool) -> FloatArray:
    """In the `walked` runs of rows, an angle goes no further than its mean over a stride.

    Unless `both_ways`, that holds backward only, so that no quick bend forward loses its depth.
    """
    if not len(walked) or np.isnan(angle_deg).all():
        return angle_deg
    # All the walks end to end, each with enough around it that no mean reaches into the next.
    margin, length = 2 * round(STRIDE_S * rate_hz / 2), len(angle_deg)
    walking = mask_of_runs(walked, length)
    near = mask_of_runs((walked + np.array([-margin, margin])).clip(0, length), length)
    mean_deg = mean_over(mean_over(angle_deg[near], STRIDE_S, rate_hz), STRIDE_S, rate_hz)[walking[near]]
    own, steadied = angle_deg[walking], angle_deg.copy()
    if both_ways:
        held = own.clip(np.minimum(mean_deg, 0), np.maximum(mean_deg, 0))
    else:
        held = np.maximum(own, np.minimum(mean_deg + HOLLOW_DEG, 0))
    steadied[walking] = own - (own - held).clip(-LARGEST_SWAY_DEG, LARGEST_SWAY_DEG)
    return steadied
