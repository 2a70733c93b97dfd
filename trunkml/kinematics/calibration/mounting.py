"""How a sensor sits on its segment."""

import numpy as np

from trunkml.arrays import FloatArray
from trunkml.errors import InputError
from trunkml.kinematics import rotations

# Closer to the vertical than this, a few degrees of roll would swing "forward" anywhere.
MIN_FORWARD_FROM_VERTICAL_DEG = 15.0


def mounting_from(up_in_sensor: FloatArray, forward_in_sensor: FloatArray) -> FloatArray:
    """The rotation from segment axes to sensor axes. Up is exact; forward is made level."""
    up = rotations.normalise(np.asarray(up_in_sensor, dtype=float))
    left = np.cross(up, rotations.normalise(np.asarray(forward_in_sensor, dtype=float)))
    if not np.linalg.norm(left) >= np.sin(np.radians(MIN_FORWARD_FROM_VERTICAL_DEG)):
        raise InputError(
            "the sensor's forward axis is vertical in the neutral pose",
            "Name the axis that points forward with --forward SITE=AXIS, or give another --neutral.",
        )
    left = rotations.normalise(left)
    return rotations.from_matrix(np.column_stack([np.cross(left, up), left, up]))
