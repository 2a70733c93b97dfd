"""Walking swings the trunk with every stride. That is neither twisting nor leaning back."""

import numpy as np

from trunkml.arrays import FloatArray, IntArray, mean_over

STRIDE_S = 1.1
# Anything beyond this is a movement of its own, even in a run.
LARGEST_SWAY_DEG = 15.0
# Walking tips the pelvis forward under an upright chest, and so hollows the back by up to this much.
HOLLOW_DEG = 7.0


def without_sway(angle_deg: FloatArray, walked: IntArray, rate_hz: float, both_ways: bool) -> FloatArray:
    """In the `walked` runs of rows, an angle goes no further than its mean over a stride.

    Unless `both_ways`, that holds backward only, so that no quick bend forward loses its depth.
    """
    if not len(walked):
        return angle_deg
    reach, steadied = round(STRIDE_S * rate_hz / 2), angle_deg.copy()
    for first, stop in walked.tolist():
        start = max(first - 2 * reach, 0)
        around = mean_over(
            mean_over(angle_deg[start : stop + 2 * reach], STRIDE_S, rate_hz), STRIDE_S, rate_hz
        )
        mean_deg, own = around[first - start : stop - start], steadied[first:stop]
        if both_ways:
            held = own.clip(np.minimum(mean_deg, 0), np.maximum(mean_deg, 0))
        else:
            held = np.maximum(own, np.minimum(mean_deg + HOLLOW_DEG, 0))
        own -= (own - held).clip(-LARGEST_SWAY_DEG, LARGEST_SWAY_DEG)
    return steadied
