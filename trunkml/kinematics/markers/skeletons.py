"""The bones of an animated skeleton as body segments."""

import numpy as np

from trunkml.arrays import FloatArray
from trunkml.kinematics import rotations

# In metres along forward, left and up: places that give exactly a segment's own axes.
_LANDMARKS_M: dict[str, dict[str, tuple[float, float, float]]] = {
    "pelvis": {"LASIS": (0.1, 0.12, 0), "RASIS": (0.1, -0.12, 0), "SACRUM": (-0.1, 0, 0)},
    "thorax": {"C7": (-0.08, 0, 0.2), "IJ": (0.08, 0, 0.2), "T8": (-0.08, 0, 0), "PX": (0.08, 0, 0)},
}
_ALONG_AN_AXIS = 0.8


def nearest_axis(direction: FloatArray) -> FloatArray | None:
    """The axis along which a direction clearly lies, if any."""
    if not np.nan_to_num(direction).any():
        return None
    axis = rotations.axis_vector(rotations.nearest_axis(direction))
    return axis if axis @ rotations.normalise(direction) > _ALONG_AN_AXIS else None


def anatomical_axes(up: FloatArray | None, left: FloatArray | None) -> FloatArray:
    """Turns x forward, y left and z up into a bone's axes. Most skeletons have y up and x left."""
    up = rotations.axis_vector("+y") if up is None else up
    if left is None or abs(left @ up) > 0.5:
        left = rotations.axis_vector("+y" if abs(up[0]) > 0.5 else "+x")
    return rotations.from_matrix(np.column_stack([np.cross(left, up), left, up]))


def carried_landmarks(
    segment: str, orientation: FloatArray, origin: FloatArray, unit_m: float
) -> dict[str, FloatArray]:
    """The paths that markers would have on a segment with these anatomical axes."""
    return {
        label: origin + rotations.rotate(orientation, np.array(place_m) / unit_m)
        for label, place_m in _LANDMARKS_M[segment].items()
    }
