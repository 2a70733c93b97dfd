"""Finding each rise from a seat, and the path of the lower back through it."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from trunkml.activity.stillness import RESTLESS, still_rows
from trunkml.arrays import BoolArray, FloatArray, IntArray, finite_rows, row_norms, runs
from trunkml.clinical.shared.rests import lasting, without_bias
from trunkml.clinical.shared.signals import first_row, integral, last_row, low_pass, peak_row, smooth
from trunkml.clinical.shared.strapdown import rest_to_rest
from trunkml.kinematics import rotations
from trunkml.recording import Sensor

CUTOFF_HZ = 15.0
RISE_M = (0.13, 0.8)
LEAST_FLEXION_DEG = 5.0
LEAST_CLIMB_M_S = 0.1
SINKING_M_S = 0.15
# Over longer than this, drift is no longer a straight line, and a rest corrects little of it.
FARTHEST_REST_S = 10.0
FOLLOWED_S = 3.0
SURE_REST_S, LONGEST_RISE_S = 0.7, 5.0
STEADY_LOAD_MS2 = 0.1
# Rests that differ in tilt by less than this say little about the accelerometer's offset.
TELLING_TILT_RAD = np.radians(10)


@dataclass(frozen=True, eq=False)
class Track:
    """One sensor in the world frame, without gravity. `climb_m_s` is a rough vertical velocity."""

    rate_hz: float
    orientation: FloatArray
    acc_ms2: FloatArray
    gyr_rads: FloatArray
    still: BoolArray
    climb_m_s: FloatArray


@dataclass(frozen=True, eq=False)
class Rise:
    """Signals along forward (the travel), left and up, from the track's row `first`, where they are zero.

    `start`, `fastest` and `top` count from there: the start of flexion, the peak of upward velocity, and
    where that velocity ends. `closed` is whether the velocity could be set to zero afterwards too.
    """

    first: int
    start: int
    fastest: int
    top: int
    closed: bool
    heading_rad: float
    acc_ms2: FloatArray
    velocity_m_s: FloatArray
    position_m: FloatArray
    flexion_dps: FloatArray
    flexion_deg: FloatArray

    @property
    def height_m(self) -> float:
        return float(self.position_m[self.top, 2])

    @property
    def lean_deg(self) -> float:
        """The flexion that leads into the rise."""
        return float(self.flexion_deg[: self.fastest + 1].max() - self.flexion_deg[self.start])


def track_of(acc_ms2: FloatArray, gyr_rads: FloatArray, rate_hz: float) -> Track:
    acc, gyr = (low_pass(signal, CUTOFF_HZ, rate_hz) for signal in (acc_ms2, gyr_rads))
    sensor = Sensor(acc_ms2=acc, gyr_rads=gyr)
    still = _rests(sensor, rate_hz)
    orientation = rest_to_rest(acc, without_bias(sensor, rate_hz), still, rate_hz)
    world = rotations.rotate(orientation, acc)
    rests = runs(still) if still.any() else runs(finite_rows(world))
    if len(rests):
        world[:, 2] -= _gravity_as_read(world[:, 2], rotations.up_in_own_axes(orientation), rests, rate_hz)
    climb = integral(world[:, 2], rate_hz)
    climb = smooth(climb, 0.15, rate_hz) - smooth(climb, 2.0, rate_hz)
    turning = rotations.rotate(orientation, rotations.angular_velocity(orientation, rate_hz))
    return Track(rate_hz, orientation, world, turning, still, climb)


def _gravity_as_read(upward_ms2: FloatArray, up: FloatArray, rests: IntArray, rate_hz: float) -> FloatArray:
    """An accelerometer's offset adds to gravity by how it is tilted, so the rests show what a lean will add.

    Taken as a change over time alone, an offset of 0.1 m/s² can halve or double the height of a rise.
    """
    read_ms2, ups = (
        np.array([x[start:stop].mean(axis=0) for start, stop in rests]) for x in (upward_ms2, up)
    )
    trust = np.minimum(np.diff(rests) / rate_hz, 1)
    turns = np.diff(ups, axis=0)
    weighted = (turns * np.minimum(trust[1:], trust[:-1])).T
    offset_ms2 = np.linalg.solve(
        weighted @ turns + TELLING_TILT_RAD**2 * np.eye(3), weighted @ np.diff(read_ms2)
    )
    left_ms2 = np.repeat(read_ms2 - ups @ offset_ms2, 2)
    return up @ offset_ms2 + np.interp(np.arange(len(up)), (rests - [0, 1]).ravel(), left_ms2)


def _rests(sensor: Sensor, rate_hz: float) -> BoolArray:
    """Rows without movement, less the moments at which a slow rise is so smooth that it passes for rest."""
    still = still_rows(sensor, rate_hz, RESTLESS)
    load_ms2 = smooth(row_norms(sensor.signals["acc_ms2"]), 0.1, rate_hz)
    for start, stop in runs(still):
        still[start:stop] = np.abs(load_ms2[start:stop] - np.median(load_ms2[start:stop])) < STEADY_LOAD_MS2
    # Between two sure rests that are this near, a brief one adds nothing, and may be the turn of the lean.
    for (_, stop), (start, _) in pairwise(lasting(still, SURE_REST_S, rate_hz)):
        still[stop:start] &= start - stop > LONGEST_RISE_S * rate_hz
    return still


def find_rises(track: Track, is_rise: Callable[[Rise], bool]) -> list[Rise]:
    """Every upward movement is followed, and those that `is_rise` accepts are kept."""
    rises: list[Rise] = []
    for block_start, block_stop in runs(finite_rows(track.acc_ms2) & finite_rows(track.gyr_rads)):
        lifts = runs(track.climb_m_s[block_start:block_stop] > 0.03) + block_start
        found, seated = [], None
        # Backwards, because sitting before the next rise is the rest that ends this one.
        for start, stop in lifts[::-1]:
            climb = track.climb_m_s[start:stop]
            if climb.max() > LEAST_CLIMB_M_S and climb.sum() / track.rate_hz > RISE_M[0] / 2:
                rise = _follow(track, slice(start, stop), slice(block_start, block_stop), seated)
                if rise is not None and is_rise(rise):
                    found.append(rise)
                    seated = rise.first
        rises += found[::-1]
    return rises


def _follow(track: Track, lift: slice, block: slice, seated: int | None) -> Rise | None:
    rate_hz = track.rate_hz
    start = _flexion_start(track, lift, block)
    first = last_row(track.still, max(block.start, start - round(rate_hz)), start)
    first = first if track.still[first] else start
    limit = block.stop - 1 if seated is None else seated
    if limit <= lift.start:
        return None
    rest = first_row(track.still, min(peak_row(track.climb_m_s, lift.start, lift.stop), limit), limit)
    if rest <= start:
        return None
    closed = bool(track.still[rest] or rest == seated) and rest - first < FARTHEST_REST_S * rate_hz
    rows = slice(first, 1 + (rest if closed else min(rest, lift.stop + round(FOLLOWED_S * rate_hz))))
    velocity = integral(track.acc_ms2[rows], rate_hz)
    drift = _drift_m_s(track, velocity, lift, first, closed)
    velocity -= drift

    fastest = peak_row(velocity[:, 2], lift.start - first, lift.stop - first)
    rising = velocity[:, 2] > 0.02
    top = first_row(~rising, fastest, len(velocity) - 1)
    if rising[top] or first == block.start:
        return None  # cut short by a gap or by either end of the recording
    travel = velocity[:top].sum(axis=0)
    heading_rad = float(np.arctan2(travel[1], travel[0]))
    ahead = rotations.about_vertical(-heading_rad)
    velocity = rotations.rotate(ahead, velocity)
    flexion_dps = np.degrees(rotations.rotate(ahead, track.gyr_rads[rows])[:, 1])
    return Rise(
        first=first,
        start=start - first,
        fastest=fastest,
        top=top,
        closed=closed,
        heading_rad=heading_rad,
        acc_ms2=rotations.rotate(ahead, track.acc_ms2[rows] - np.gradient(drift, axis=0) * rate_hz),
        velocity_m_s=velocity,
        position_m=integral(velocity, rate_hz),
        flexion_dps=flexion_dps,
        flexion_deg=integral(flexion_dps, rate_hz),
    )


def _flexion_start(track: Track, lift: slice, block: slice) -> int:
    """Where the lean towards the rise begins: its rate passes 5% of its peak."""
    rate_hz = track.rate_hz
    height = np.cumsum(track.climb_m_s[lift])
    early = lift.start + int(np.searchsorted(height, height[-1] / 4))
    earliest = max(block.start, early - round(4 * rate_hz))
    # The lean comes after sitting down. A sensor on the chest also dips in the lean itself, though less far.
    for start, stop in runs(track.climb_m_s[earliest : early + 1] < -SINKING_M_S) + earliest:
        if -track.climb_m_s[start:stop].sum() / rate_hz > RISE_M[0]:
            earliest = int(stop) - 1
    left = _lean_axis(track, earliest, early)
    flexing = smooth(track.gyr_rads[earliest : early + 1] @ left, 0.04, rate_hz)
    # Someone may rock before rising; the last strong lean is the one that counts.
    strong = flexing >= flexing[peak_row(flexing, len(flexing) - 2.5 * rate_hz, len(flexing))] / 2
    lean = last_row(~strong, 0, last_row(strong, 0, len(strong) - 1))
    peak = peak_row(flexing, lean, len(flexing))
    return earliest + last_row(flexing < max(0.05 * flexing[peak], np.radians(2)), 0, peak)


def _lean_axis(track: Track, earliest: int, early: int) -> FloatArray:
    """To the left: by the lean since a rest, or else by the thrust, which in a slow rise is over by now."""
    rest = last_row(track.still, earliest, early)
    lean_rad = track.gyr_rads[rest:early].sum(axis=0) * [1, 1, 0] / track.rate_hz
    if track.still[rest] and np.linalg.norm(lean_rad) > np.radians(2 * LEAST_FLEXION_DEG):
        return rotations.normalise(lean_rad)
    thrust = track.acc_ms2[max(earliest, early - round(0.7 * track.rate_hz)) : early + 1].sum(axis=0)
    return rotations.normalise(np.cross(rotations.UP, thrust))


def _drift_m_s(track: Track, velocity: FloatArray, lift: slice, first: int, closed: bool) -> FloatArray:
    """A straight line to the closing rest. If that is far off, someone who walks on at least stays level."""
    rows = np.arange(len(velocity))
    drift = np.outer(rows / rows[-1], velocity[-1] * closed)
    followed = lift.stop + round(FOLLOWED_S * track.rate_hz)
    last = min(first + rows[-1], followed)
    level = np.arange(lift.stop, first_row(track.climb_m_s < -2 * SINKING_M_S, lift.stop, last)) - first
    if len(level) >= track.rate_hz and (last == followed or not closed):
        weights = np.hanning(len(level)) / np.hanning(len(level)).sum()
        middle, drifted = weights @ level, weights @ velocity[level, 2]
        at_end = drift[-1, 2] if closed else drifted * rows[-1] / middle
        drift[:, 2] = np.interp(rows, [0, middle, rows[-1]], [0, drifted, at_end])
    return drift
