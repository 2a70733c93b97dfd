"""Orientation by integrating the gyroscope from rest to rest.

A fusion filter takes part of a brisk rise or roll for a change of tilt. Here gravity counts only while the
sensor rests, and what the gyroscope has got wrong by the next rest is spread evenly about its own axis.
"""

import numpy as np

from trunkml.arrays import BoolArray, FloatArray, finite_rows, runs
from trunkml.kinematics import rotations

REST_PIECE_S = 1.0
# Over this long, acceleration averages out and the mean reading is gravity even without a rest.
AVERAGING_S = 10.0
# Over less than this, a gyroscope holds the heading better than a person returns to the same pose.
LINE_UP_EVERY_S = 60.0


def rest_to_rest(
    gravity_ms2: FloatArray, gyr_rads: FloatArray, still: BoolArray, rate_hz: float
) -> FloatArray:
    """Sensor to world, from a gyroscope without bias. The heading is arbitrary, and new after each gap."""
    orientation = np.full((len(still), 4), np.nan)
    for start, stop in runs(finite_rows(gravity_ms2) & finite_rows(gyr_rads)):
        drifting = rotations.integrate(gyr_rads[start:stop], rate_hz)
        rows, ups = _vertical_fixes(
            rotations.rotate(drifting, gravity_ms2[start:stop]), still[start:stop], rate_hz
        )
        orientation[start:stop] = rotations.multiply(_corrections(rows, ups, stop - start), drifting)
    return orientation


def lined_up(segment: FloatArray, heading_rad: FloatArray, in_pose: BoolArray, rate_hz: float) -> FloatArray:
    """Turned about the vertical so that `heading_rad` is zero in a known pose.

    A stretch between gaps in which the pose is never held stays unknown.
    """
    offset = np.full(len(segment), np.nan)
    for start, stop in runs(np.isfinite(heading_rad)):
        rows = np.flatnonzero(in_pose[start:stop]) + start
        if len(rows):
            fixes = [rows[0]]
            while (later := np.searchsorted(rows, fixes[-1] + LINE_UP_EVERY_S * rate_hz)) < len(rows):
                fixes.append(rows[later])
            offset[start:stop] = np.interp(np.arange(start, stop), fixes, np.unwrap(heading_rad[fixes]))
    return rotations.multiply(rotations.about_vertical(-offset), segment)


def _vertical_fixes(gravity: FloatArray, still: BoolArray, rate_hz: float) -> tuple[FloatArray, FloatArray]:
    """The rows at which the vertical is known, and where it lies in the drifting frame."""
    fixes = {}
    for start, stop in runs(still):
        for piece in np.array_split(
            np.arange(start, stop), int((stop - start) / (REST_PIECE_S * rate_hz)) + 1
        ):
            fixes[piece.mean()] = gravity[piece].mean(axis=0)
    size = round(AVERAGING_S * rate_hz)
    for start, stop in runs(~still):
        if stop - start > 1.5 * size:
            for first in np.linspace(start, stop - size, 2 * (stop - start) // size - 1).astype(int):
                fixes[first + size / 2] = np.hanning(size) @ gravity[first : first + size]
        if stop == len(still) and stop - start > 0.8 * size:  # no rest will close this stretch
            half = size // 2
            fixes[stop - half / 2] = np.hanning(half) @ gravity[stop - half : stop]
    if not fixes:
        fixes[0] = np.hanning(len(gravity) + 2)[1:-1] @ gravity
    rows = sorted(fixes)
    return np.array(rows, dtype=float), np.array([fixes[row] for row in rows])


def _corrections(rows: FloatArray, ups: FloatArray, length: int) -> FloatArray:
    """For every row, the turn from the drifting frame to the world."""
    # Each correction goes on from the last by the shortest way, so none of them adds a turn in heading.
    closing = rotations.between(ups[1:], ups[:-1])
    at_fixes = rotations.accumulate(np.vstack([rotations.between(ups[0], rotations.UP), closing]))
    place = np.interp(np.arange(length), rows, np.arange(len(rows)))
    before = place.astype(int)
    errors_rad = np.vstack([rotations.to_rotation_vector(closing), np.zeros(3)])
    share = rotations.from_rotation_vector(errors_rad[before] * (place - before)[:, None])
    return rotations.multiply(at_fixes[before], share)
