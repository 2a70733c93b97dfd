"""Movement as a list of poses, joined by minimum-jerk transitions."""

from array import array
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from trunkml.arrays import FloatArray


class Pose(NamedTuple):
    """The spine's angles are thorax against pelvis; the pelvis's are against the feet or the seat.

    restlessness scales the small movements that nobody can suppress; 1 is relaxed standing.
    unworn runs from 0, with the sensors on the body, to 1, with them on a table.
    """

    flexion_deg: float = 0.0
    lateral_deg: float = 0.0
    rotation_deg: float = 0.0
    pelvis_tilt_deg: float = 0.0
    pelvis_side_deg: float = 0.0
    pelvis_turn_deg: float = 0.0
    drop_m: float = 0.0
    heading_deg: float = 0.0
    speed_ms: float = 0.0
    sidestep_ms: float = 0.0
    seated: float = 0.0
    restlessness: float = 0.15
    lying: float = 0.0
    unworn: float = 0.0


@dataclass(frozen=True, eq=False)
class Keyframes:
    """Poses, a row each, and when they are reached."""

    time_s: FloatArray
    poses: FloatArray

    def at(self, time_s: FloatArray) -> dict[str, FloatArray]:
        """Every field of the pose at these times; the first and last pose hold beyond the ends."""
        after = np.searchsorted(self.time_s, time_s).clip(1, len(self.time_s) - 1)
        start_s, end_s = self.time_s[after - 1], self.time_s[after]
        part = ((time_s - start_s) / (end_s - start_s)).clip(0, 1)
        eased = part * part * part * (10 + part * (6 * part - 15))
        start, end = self.poses[after - 1].T, self.poses[after].T
        return dict(zip(Pose._fields, start + (end - start) * eased, strict=True))


class Script:
    """Collects poses one after another, starting from the neutral pose."""

    def __init__(self, start: Pose) -> None:
        self.pose, self.time_s = start, 0.0
        self._rows = array("d", (0.0, *start))

    def move(self, duration_s: float, **changes: float) -> None:
        """Reach a pose that differs from the present one in the named fields."""
        self.pose = self.pose._replace(**changes)
        self.time_s += duration_s
        self._rows.extend((self.time_s, *self.pose))

    def hold(self, duration_s: float) -> None:
        self.move(duration_s)

    def keyframes(self) -> Keyframes:
        rows = np.array(self._rows).reshape(-1, 1 + len(Pose._fields))
        return Keyframes(rows[:, 0].copy(), rows[:, 1:].copy())
