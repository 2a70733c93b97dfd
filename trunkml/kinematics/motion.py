"""Calibrated body segments: what the angle path and the classifiers both start from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from trunkml.activity.classes import Activity
from trunkml.arrays import FloatArray
from trunkml.errors import Notice
from trunkml.kinematics import rotations
from trunkml.recording import Sensor
from trunkml.sites import in_order, main_sites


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
    own_yaw_rad: FloatArray | float = 0.0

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
    """A segment for each site, on the input's clock.

    Consecutive usable rows are 1 / `rate_hz` apart. Every gap holds at least one row of NaN, and a long
    gap may hold only that one: take durations from counts of rows, and positions from `time_s`.
    `assumptions` says in sentences what was used and what was assumed; `notices` are the warnings.
    `pairs` names the two sites of each angle that is not the main joint's. `doubt_deg` is how far upright
    may be off, and `doubts` says what else about the calibration is too unsure to rate by.
    `upright_from` is the weakest evidence behind a neutral pose; it is a guess if the person only lay down.
    """

    time_s: FloatArray
    rate_hz: float
    segments: Mapping[str, Segment]
    name: str = "recording"
    neutral_s: tuple[float, float] | None = None
    assumptions: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()
    pairs: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    activity: Activity | None = None
    doubt_deg: float = 0.0
    doubts: tuple[str, ...] = ()
    upright_from: Literal["given", "walking", "rests", "guess"] = "given"

    @property
    def inclination_site(self) -> str | None:
        """The highest trunk sensor."""
        return next(reversed(main_sites(self.segments)), None)

    @property
    def joint(self) -> tuple[Segment, Segment] | None:
        """The pelvis and the highest trunk sensor, if one can be measured against the other."""
        return self.between(main_sites(self.segments))

    @property
    def angle_sites(self) -> tuple[str, ...]:
        """The sensors that the five angles come from."""
        paired = (site for pair in self.pairs.values() for site in pair if site in self.segments)
        return in_order({*main_sites(self.segments), *paired})

    def joint_of(self, angle: str) -> tuple[Segment, Segment] | None:
        """The segments that flexion, lateral or rotation is measured between."""
        return self.between(self.pairs[angle]) if angle in self.pairs else self.joint

    def between(self, sites: tuple[str, ...]) -> tuple[Segment, Segment] | None:
        found = [self.segments[s] for s in sites if s in self.segments and self.segments[s].has_heading]
        return (found[0], found[1]) if len(found) == 2 else None

    @cached_property
    def angle_tables(self) -> dict[str, FloatArray]:
        """The angles computed so far, by convention, since ratings and classifiers both ask for them."""
        return {}
