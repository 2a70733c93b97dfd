"""What a simulated movement consists of, and the pieces that they are built from."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from trunkml.arrays import FloatArray
from trunkml.kinematics import rotations
from trunkml.simulation.sensors import SegmentPath

Event = tuple[str, str, float]


@dataclass(frozen=True, eq=False)
class Performance:
    """The path of the skin under each sensor, with the truth under the protocol's own names.

    A virtual sensor sits on the back of its path, so that of a sensor elsewhere is turned to suit.
    """

    time_s: FloatArray
    paths: Mapping[str, SegmentPath]
    truth: Mapping[str, FloatArray]
    events: list[Event]
    slopes_deg: Mapping[str, float] = field(default_factory=dict)


def ramp(time_s: FloatArray, start_s: float, duration_s: float) -> FloatArray:
    """From 0 to 1 with the least jerk, as people move."""
    done = np.clip((time_s - start_s) / duration_s, 0, 1)
    return done**3 * (10 - 15 * done + 6 * done**2)


def turn(axis: FloatArray, angle_deg: FloatArray | float) -> FloatArray:
    return rotations.from_rotation_vector(np.multiply.outer(np.radians(angle_deg), axis))


def worn_at(
    azimuth_deg: float, orientation: FloatArray, position_m: FloatArray, joint_deg: FloatArray | None = None
) -> SegmentPath:
    """The path for a sensor this far round a segment from its back: 90 is its right side, 180 its front."""
    return SegmentPath(
        rotations.multiply(orientation, turn(rotations.UP, azimuth_deg)), position_m, joint_deg
    )
