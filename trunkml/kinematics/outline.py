"""A recording at about 10 Hz: all that calibration needs, at a fraction of the cost."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from trunkml.arrays import BoolArray, FloatArray, block_means, blocks, finite_rows
from trunkml.cores import each
from trunkml.kinematics import rotations
from trunkml.kinematics.angles import inclination_deg
from trunkml.recording import Recording, Sensor

OUTLINE_RATE_HZ = 10.0


@dataclass(frozen=True, eq=False)
class Track:
    """One sensor's or segment's orientation, and its acceleration in that orientation's world."""

    orientation: FloatArray
    world_acc_ms2: FloatArray | None

    @cached_property
    def known(self) -> BoolArray:
        return finite_rows(self.orientation)

    @cached_property
    def tilt_deg(self) -> np.ndarray:
        """Tilt as a complex number in the segment's own axes: real is forward, imaginary is left."""
        forward, right = inclination_deg(self.orientation).T
        return forward - 1j * right

    @cached_property
    def heading_rad(self) -> FloatArray:
        return rotations.twist_rad(self.orientation)

    def sway_deg(self, size: int) -> FloatArray:
        """The spread of the tilt within each block of `size` rows."""
        return np.degrees(np.sqrt(np.maximum(1 - (self.mean_up(size) ** 2).sum(axis=1), 0)))

    def mean_up(self, size: int) -> FloatArray:
        """The mean of the vertical in the track's own axes, per block; it shortens as the tilt varies."""
        return block_means(self._up, size)

    @cached_property
    def _up(self) -> FloatArray:
        return rotations.normalise(rotations.up_in_own_axes(self.orientation))

    def turned(self, heading_rad: FloatArray | float, mounting: FloatArray = rotations.IDENTITY) -> "Track":
        """The same motion in a world turned about the vertical, and in other axes if `mounting` is given."""
        acc = self.world_acc_ms2
        if acc is not None:
            (x, y, z), cosine, sine = acc.T, np.cos(heading_rad), np.sin(heading_rad)
            acc = np.array([cosine * x - sine * y, sine * x + cosine * y, z]).T
        return Track(rotations.remount(self.orientation, mounting, heading_rad), acc)

    def without(self, unusable: BoolArray) -> "Track":
        if not unusable.any():
            return self
        emptied = replace(self, orientation=np.where(unusable[:, None], np.nan, self.orientation))
        vars(emptied)["tilt_deg"] = np.where(unusable, complex(np.nan, np.nan), self.tilt_deg)  # found once
        return emptied


@dataclass(frozen=True, eq=False)
class Outline:
    """One sensor's track, or two with the lower first. Row k stands for `stride` rows of the recording."""

    time_s: FloatArray
    rate_hz: float
    stride: int
    tracks: Mapping[str, Track]

    @property
    def upper_site(self) -> str:
        return list(self.tracks)[-1]

    @property
    def paired(self) -> bool:
        return len(self.tracks) > 1

    @property
    def upper(self) -> Track:
        return self.tracks[self.upper_site]

    @property
    def lower(self) -> Track:
        return next(iter(self.tracks.values()))

    @cached_property
    def twist_rad(self) -> FloatArray:
        """The upper track's heading over the lower one's."""
        return rotations.wrap_rad(self.upper.heading_rad - self.lower.heading_rad)

    def rows(self, seconds: float) -> int:
        return max(1, round(seconds * self.rate_hz))

    def only(self, *sites: str) -> "Outline":
        return replace(self, tracks={site: self.tracks[site] for site in sites})

    def with_upper(self, track: Track) -> "Outline":
        return replace(self, tracks={**self.tracks, self.upper_site: track})

    def without(self, unusable: BoolArray) -> "Outline":
        return replace(self, tracks={site: track.without(unusable) for site, track in self.tracks.items()})

    def expand(self, values: np.ndarray, length: int) -> np.ndarray:
        """A value per outline row, repeated for each row of the recording."""
        return values[np.minimum(np.arange(length) // self.stride, len(values) - 1)]


def outline_of(recording: Recording) -> Outline:
    """For an evenly sampled recording whose sensors all have quaternions."""
    # An odd stride puts the middle quaternion at the centre of the averaged accelerations.
    stride = 2 * int(min(recording.rate_hz / OUTLINE_RATE_HZ, len(recording.time_s) / 4) // 2) + 1

    def track(sensor: Sensor) -> Track:
        assert sensor.quaternion is not None
        whole = np.isfinite(block_means(sensor.quaternion[:, :1], stride)[:, 0])
        middle = sensor.quaternion[stride // 2 :: stride][: len(whole)]
        orientation = np.asfortranarray(np.where(whole[:, None], middle, np.nan))
        if sensor.acc_ms2 is None:
            return Track(orientation, None)
        return Track(orientation, rotations.rotate(orientation, block_means(sensor.acc_ms2, stride)))

    tracks = dict(
        zip(recording.sensors, each(track, recording.sensors.values(), len(recording.time_s)), strict=True)
    )
    time_s = blocks(recording.time_s, stride)[:, stride // 2]
    return Outline(time_s, recording.rate_hz / stride, stride, tracks)
