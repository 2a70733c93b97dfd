"""Calibrated body segments: what the angle path and the classifiers both start from."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from trunkml.arrays import FloatArray
from trunkml.errors import Notice
from trunkml.kinematics import rotations
from trunkml.recording import Sensor
from trunkml.sites import MAIN_SITES


@dataclass(frozen=True, eq=False)
class Segment:
    """A body segment (x forward, y left, z up in the neutral pose), NaN where it is unusable.

    orientation: segment to world, in a heading that all segments share.
    mounting: the fixed rotation from segment axes to sensor axes.
    sensor: the uncalibrated signals on the same time axis; its quaternion is always present.
    has_heading: False when only tilt is known, as with an accelerometer alone.
    own_yaw_rad: the turn from x to the segment's own forward, if the neutral pose was twisted.
    """

    orientation: FloatArray
    mounting: FloatArray
    sensor: Sensor
    has_heading: bool = True
    own_yaw_rad: float = 0.0

    @cached_property
    def acc_ms2(self) -> FloatArray | None:
        """The accelerometer in segment axes, gravity included."""
        return self._in_segment_axes(self.sensor.acc_ms2)

    @cached_property
    def gyr_rads(self) -> FloatArray | None:
        """The gyroscope in segment axes."""
        return self._in_segment_axes(self.sensor.gyr_rads)

    def _in_segment_axes(self, vectors: FloatArray | None) -> FloatArray | None:
        return None if vectors is None else (rotations.to_matrix(self.mounting).T @ vectors.T).T


@dataclass(frozen=True, eq=False)
class Motion:
    """Segments by site, on the input's clock.

    Consecutive usable rows are 1 / `rate_hz` apart. Every gap holds at least one row of NaN, and a long
    gap may hold only that one: take durations from counts of rows, and positions from `time_s`.
    `assumptions` says in sentences what was used and what was assumed; `notices` are the warnings.
    """

    time_s: FloatArray
    rate_hz: float
    segments: Mapping[str, Segment]
    name: str = "recording"
    neutral_s: tuple[float, float] | None = None
    assumptions: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()

    @property
    def joint(self) -> tuple[Segment, Segment] | None:
        """Pelvis and thorax, if one can be measured against the other."""
        pelvis, thorax = map(self.segments.get, MAIN_SITES)
        return (pelvis, thorax) if pelvis and thorax and pelvis.has_heading and thorax.has_heading else None

    @cached_property
    def angle_tables(self) -> dict[str, FloatArray]:
        """The angles computed so far, by convention, since ratings and classifiers both ask for them."""
        return {}
