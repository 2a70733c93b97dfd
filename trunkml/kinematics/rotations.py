"""Quaternion arithmetic on arrays, scalar first.

scipy's `Rotation` refuses NaN, which marks every gap here, and is slower on a shift's millions of rows.
The tests hold these functions to it.
"""

from typing import TYPE_CHECKING

import numpy as np

from trunkml.arrays import FloatArray, finite_rows, row_norms
from trunkml.settings import AXES

if TYPE_CHECKING:
    from scipy.spatial.transform import Rotation

IDENTITY = np.array([1.0, 0.0, 0.0, 0.0])
FORWARD, LEFT, UP = np.eye(3)


def _parts(values: FloatArray) -> FloatArray:
    return np.moveaxis(np.asarray(values, dtype=float), -1, 0)


def _join(*parts: FloatArray) -> FloatArray:
    # Each component stays contiguous, which is what the next operation reads.
    joined = np.empty((len(parts), *np.broadcast(*parts).shape))
    for index, part in enumerate(parts):
        joined[index] = part
    return np.moveaxis(joined, 0, -1)


def axis_vector(axis: str) -> FloatArray:
    """The unit vector for a name such as "-z"."""
    return np.eye(3)["xyz".index(axis[1])] * (1.0 if axis[0] == "+" else -1.0)


def normalise(values: FloatArray) -> FloatArray:
    """Unit length along the last axis; NaN for a zero vector."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return values / row_norms(values)[..., None]


def multiply(first: FloatArray, second: FloatArray) -> FloatArray:
    """The rotation that applies `second`, then `first`."""
    aw, ax, ay, az = _parts(first)
    bw, bx, by, bz = _parts(second)
    return _join(
        aw * bw - ax * bx - ay * by - az * bz,
        aw * bx + ax * bw + ay * bz - az * by,
        aw * by - ax * bz + ay * bw + az * bx,
        aw * bz + ax * by - ay * bx + az * bw,
    )


def remount(quaternions: FloatArray, mounting: FloatArray, heading_rad: FloatArray | float) -> FloatArray:
    """`about_vertical(heading_rad) * quaternions * mounting` for one mounting, in a third of the time."""
    w, x, y, z = multiply(np.eye(4), mounting).T @ quaternions.T
    cosine, sine = np.cos(heading_rad / 2), np.sin(heading_rad / 2)
    return _join(cosine * w - sine * z, cosine * x - sine * y, cosine * y + sine * x, cosine * z + sine * w)


def inverse(quaternion: FloatArray) -> FloatArray:
    return quaternion * np.array([1.0, -1.0, -1.0, -1.0])


def relative(lower: FloatArray, upper: FloatArray) -> FloatArray:
    """The orientation of `upper` in the axes of `lower`."""
    return multiply(inverse(lower), upper)


def rotate(quaternion: FloatArray, vector: FloatArray) -> FloatArray:
    w, x, y, z = _parts(quaternion)
    vx, vy, vz = _parts(vector)
    tx, ty, tz = 2 * (y * vz - z * vy), 2 * (z * vx - x * vz), 2 * (x * vy - y * vx)
    return _join(vx + w * tx + y * tz - z * ty, vy + w * ty + z * tx - x * tz, vz + w * tz + x * ty - y * tx)


def up_in_own_axes(quaternion: FloatArray) -> FloatArray:
    """The world's vertical as the sensor or segment sees it; it does not depend on heading."""
    w, x, y, z = _parts(quaternion)
    return _join(2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y))


def about_vertical(angle_rad: FloatArray | float) -> FloatArray:
    half = np.asarray(angle_rad, dtype=float) / 2
    zero = np.zeros(())
    return _join(np.cos(half), zero, zero, np.sin(half))


def twist_rad(quaternion: FloatArray) -> FloatArray:
    """The turn about z that is left once the tilt is taken out: a segment's heading, in (-pi, pi]."""
    w, _, _, z = _parts(quaternion)
    return np.arctan2(2 * w * z, w * w - z * z)


def wrap_rad(angle_rad: FloatArray) -> FloatArray:
    return angle_rad - 2 * np.pi * np.floor(angle_rad / (2 * np.pi) + 0.5)  # several times faster than %


def from_rotation_vector(vector_rad: FloatArray) -> FloatArray:
    angle = row_norms(np.asarray(vector_rad, dtype=float))
    return _join(np.cos(angle / 2), *(_parts(vector_rad) * 0.5 * np.sinc(angle / (2 * np.pi))))


def to_rotation_vector(quaternion: FloatArray) -> FloatArray:
    """Axis times angle in radians, the short way round."""
    w, x, y, z = _parts(quaternion)
    sine = np.sqrt(x * x + y * y + z * z)
    scale = np.copysign(2 * np.arctan2(sine, np.abs(w)) / np.maximum(sine, 1e-300), w)
    return _join(x * scale, y * scale, z * scale)


def between(start: FloatArray, end: FloatArray) -> FloatArray:
    """The shortest rotation that turns one direction into another."""
    start, end = np.broadcast_arrays(normalise(start), normalise(end))
    scalar = 1 + np.einsum("...i,...i->...", start, end)
    axis = np.cross(start, end)
    opposite = scalar < 1e-12
    if np.any(opposite):
        other = np.where(np.abs(start[..., :1]) < 0.9, FORWARD, LEFT)
        axis = np.where(opposite[..., None], np.cross(start, other), axis)
    return normalise(_join(scalar, *_parts(axis)))


def positive(quaternion: FloatArray) -> FloatArray:
    """The same rotations with a scalar part that is not negative."""
    return quaternion * np.copysign(1.0, quaternion[..., :1])


def continuous(quaternions: FloatArray) -> FloatArray:
    """The same rotations without sign flips from one known row to the next."""
    known = finite_rows(quaternions)
    rows = quaternions if known.all() else quaternions[known]
    flips = np.einsum("ij,ij->i", rows[1:], rows[:-1]) < 0
    if not flips.any():
        return quaternions
    sign = np.ones(len(quaternions))
    sign[np.flatnonzero(known)[1:]] = 1 - 2 * (np.cumsum(flips) % 2)
    return quaternions * sign[:, None]


def mean(quaternions: FloatArray) -> FloatArray:
    """The average of the known rotations, whatever their signs."""
    rows = quaternions[finite_rows(quaternions)]
    return positive(np.linalg.eigh(rows.T @ rows)[1][:, -1]) if len(rows) else np.full(4, np.nan)


def angular_velocity(quaternions: FloatArray, rate_hz: float) -> FloatArray:
    """What a gyroscope would read, in rad/s, by central differences (one-sided at ends and gaps)."""
    steps = to_rotation_vector(relative(quaternions[:-1], quaternions[1:])) * rate_hz
    edge = np.full((1, 3), np.nan)
    before, after = np.vstack([edge, steps]), np.vstack([steps, edge])
    return np.where(np.isnan(before), after, np.where(np.isnan(after), before, (before + after) / 2))


def accumulate(steps: FloatArray) -> FloatArray:
    """Running product: row k is steps[0] * steps[1] * ... * steps[k]."""
    product = np.array(steps, dtype=float, order="F")
    reach = 1
    while reach < len(product):  # a prefix scan keeps the loop out of Python
        product[reach:] = multiply(product[:-reach], product[reach:])
        reach *= 2
    return normalise(product)


def integrate(gyr_rads: FloatArray, rate_hz: float, start: FloatArray = IDENTITY) -> FloatArray:
    """Orientation from a gap-free gyroscope alone, by the trapezoid rule; the first row is `start`."""
    steps = from_rotation_vector((gyr_rads[:-1] + gyr_rads[1:]) / (2 * rate_hz))
    return accumulate(np.vstack([start, steps]))


def to_matrix(quaternion: FloatArray) -> FloatArray:
    return np.stack([rotate(quaternion, axis) for axis in np.eye(3)], axis=-1)


def from_matrix(matrix: FloatArray) -> FloatArray:
    """Quaternions from rotation matrices (columns are the rotated axes); NaN stays NaN."""
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = np.moveaxis(matrix, (-2, -1), (0, 1))
    outer = np.array(
        [
            [1 + xx + yy + zz, zy - yz, xz - zx, yx - xy],
            [zy - yz, 1 + xx - yy - zz, xy + yx, xz + zx],
            [xz - zx, xy + yx, 1 - xx + yy - zz, yz + zy],
            [yx - xy, xz + zx, yz + zy, 1 - xx - yy + zz],
        ]
    )
    # Every row is a multiple of the quaternion; the largest multiple loses the least precision.
    best = np.einsum("ii...->i...", outer).argmax(axis=0)
    return positive(normalise(_join(*np.take_along_axis(outer, best[None, None], axis=0)[0])))


def to_scipy(quaternions: FloatArray) -> "Rotation":
    """For gap-free quaternions only."""
    from scipy.spatial.transform import Rotation

    return Rotation.from_quat(np.array(quaternions, order="C"), scalar_first=True)


def nearest_axis(direction: FloatArray) -> str:
    return max(AXES, key=lambda axis: float(axis_vector(axis) @ direction))
