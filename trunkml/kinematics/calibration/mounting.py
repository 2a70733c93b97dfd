"""How a sensor sits on its segment."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from trunkml.arrays import FloatArray
from trunkml.cores import each
from trunkml.errors import InputError
from trunkml.kinematics import rotations
from trunkml.kinematics.outline import Outline, Track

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


@dataclass(frozen=True, eq=False)
class Mounting:
    """A segment's orientation is `about_vertical(-heading_rad - error) * sensor quaternion * rotation`.

    `yaw_deg` is how far the movement turned forward from where the sensor faces. `own_yaw_rad` turns from
    there to the segment's own forward, if the neutral pose was twisted.
    """

    rotation: FloatArray
    heading_rad: float = 0.0
    yaw_deg: float = 0.0
    own_yaw_rad: float = 0.0

    def turned(self, angle_rad: float) -> "Mounting":
        """With forward turned to the left, and still no heading in the neutral pose."""
        rotation = rotations.multiply(self.rotation, rotations.about_vertical(angle_rad))
        return replace(self, rotation=rotation, heading_rad=self.heading_rad + angle_rad)


def mounted_in(pose: FloatArray, forward: FloatArray) -> Mounting:
    """From the sensor's quaternion in the neutral pose."""
    rotation = mounting_from(rotations.up_in_own_axes(pose), forward)
    return Mounting(rotation, float(rotations.twist_rad(rotations.multiply(pose, rotation))))


def mounted(outline: Outline, mountings: Mapping[str, Mounting]) -> Outline:
    """The sensors' tracks as the segments'."""

    def turned(site: str) -> Track:
        return outline.tracks[site].turned(-mountings[site].heading_rad, mountings[site].rotation)

    tracks = each(turned, outline.tracks, len(outline.time_s))
    return replace(outline, tracks=dict(zip(outline.tracks, tracks, strict=True)))
