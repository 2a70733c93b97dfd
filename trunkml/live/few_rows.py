"""Quaternion arithmetic on a few rows, where the number of NumPy calls is all that counts.

Each is a product with a small table that the functions of `rotations` fill in, so the two cannot disagree.
"""

import numpy as np

from trunkml.arrays import FloatArray
from trunkml.kinematics import rotations

_UNITS = np.eye(4)
_HALF_TURN = rotations.multiply(rotations.about_vertical(np.pi), _UNITS)
_RELATIVE = rotations.relative(_UNITS[:, None], _UNITS).reshape(16, 4)
# The vertical as a quaternion k, seen from q: inverse(q) * k * q.
_UP = rotations.relative(_UNITS[:, None], _HALF_TURN).reshape(16, 4)[:, 1:]


def _products(first: FloatArray, second: FloatArray) -> FloatArray:
    return (first[:, :, None] * second[:, None]).reshape(-1, 16)


def relative(lower: FloatArray, upper: FloatArray) -> FloatArray:
    return _products(lower, upper) @ _RELATIVE


def up_in_own_axes(quaternions: FloatArray) -> FloatArray:
    return _products(quaternions, quaternions) @ _UP


def turned(quaternions: FloatArray, heading_rad: FloatArray) -> FloatArray:
    """About the world's vertical."""
    half_rad = heading_rad[:, None] / 2
    return np.cos(half_rad) * quaternions + np.sin(half_rad) * (quaternions @ _HALF_TURN)
