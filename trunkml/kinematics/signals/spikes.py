"""Lone samples that leap out of a signal and back, as a damaged packet gives."""

from dataclasses import replace

import numpy as np

from trunkml import cores
from trunkml.arrays import FloatArray, IntArray, finite_rows, row_norms
from trunkml.errors import Notice
from trunkml.kinematics import rotations
from trunkml.recording import GRAVITY_MS2, Recording, Sensor
from trunkml.wording import counted

LONGEST_ROWS = 8  # a packet's samples
LONGEST_POSE_ROWS = 3  # an orientation that stays for longer may be a real jerk
# A spike is this many times the steps around it. Impacts ring, and so are not.
ISOLATION = 6.0
AROUND_ROWS = 3
# At lower rates a real movement may last one sample.
LEAST_RATE_HZ = 8.0
# Smaller leaps do no harm.
LEAST_ACC_MS2 = 1.5 * GRAVITY_MS2
LEAST_QUATERNION = np.radians(10) / 2
LEAST_GYR_RADS, LEAST_TURN_RAD = 1.0, np.radians(1.5)
_WORDS = {
    "quaternion": "orientation",
    "acc_ms2": "acceleration",
    "gyr_rads": "gyroscope",
    "mag": "magnetometer",
}


def without_spikes(recording: Recording) -> Recording:
    """Each spike is bridged from the samples either side of it, and said."""
    time_s, sensors, notices = recording.time_s, dict(recording.sensors), list(recording.notices)
    signals = [(site, *signal) for site, sensor in sensors.items() for signal in sensor.signals.items()]
    rate_hz = recording.rate_hz
    found = cores.each(lambda own: _spike_rows(own[1], own[2], rate_hz), signals, len(time_s))
    for (site, name, values), rows in zip(signals, found, strict=True):
        rows = _not_borne_out(rows, recording.sensors[site], rate_hz) if name == "gyr_rads" else rows
        if len(rows):
            sensors[site] = replace(sensors[site], **{name: _bridged(name, values, rows)})  # type: ignore[arg-type]
            message = f"{counted(len(rows), 'sample')} of the {_WORDS[name]} leapt out and back; bridged"
            notices.append(Notice("spike", message, site, float(time_s[rows[0]]), float(time_s[rows[-1]])))
    return (
        recording
        if notices == list(recording.notices)
        else replace(recording, sensors=sensors, notices=tuple(notices))
    )


def _spike_rows(name: str, values: FloatArray, rate_hz: float) -> IntArray:
    if not (known := finite_rows(values)).all():
        rows = np.flatnonzero(known)
        return rows[_spike_rows(name, values[rows], rate_hz)]
    if len(values) < 4 * AROUND_ROWS or (rate_hz < LEAST_RATE_HZ and name != "acc_ms2"):
        return np.empty(0, dtype=int)
    least = {
        "quaternion": LEAST_QUATERNION,
        "acc_ms2": LEAST_ACC_MS2,
        "gyr_rads": max(LEAST_GYR_RADS, LEAST_TURN_RAD * rate_hz),
    }.get(name) or float(np.median(row_norms(values[:: len(values) // 1000 + 1])))
    after, before = values[1:], values[:-1]
    leaps = [
        rows.start + 1 + _leaps(name, after[rows], before[rows], least) for rows in cores.pieces(len(after))
    ]
    # A spike in the first rows shows only as the leap back.
    starts = np.concatenate([[0], *leaps])
    longest = LONGEST_POSE_ROWS if name == "quaternion" or rate_hz < LEAST_RATE_HZ else LONGEST_ROWS
    spikes = [_isolated(name, values, starts, count, least) for count in range(1, longest + 1)]
    return np.unique(np.concatenate(spikes))


def _leaps(name: str, after: FloatArray, before: FloatArray, least: float) -> IntArray:
    steps = after - before
    if max(steps.max(), -steps.min()) < least / 2:  # as nearly always, and far quicker to see
        return np.empty(0, dtype=int)
    return np.flatnonzero(_distance(name, after, before) > least)


def _distance(name: str, first: FloatArray, second: FloatArray) -> FloatArray:
    if name == "quaternion":  # its sign is free
        return np.sqrt(np.maximum(2 - 2 * np.abs(np.einsum("...i,...i->...", first, second)), 0))
    return row_norms(first - second)


def _isolated(name: str, values: FloatArray, starts: IntArray, count: int, least: float) -> IntArray:
    """The rows of those runs that lie far from their neighbours, which lie near each other."""
    starts = starts[starts + count <= len(values), None]
    rows, reach = starts + np.arange(count), np.arange(AROUND_ROWS + 1)
    around = np.hstack([starts - 1 - reach[::-1], starts + count + reach])
    # At the ends of the recording, the side that exists stands for both.
    around = np.where((around < 0) | (around >= len(values)), around[:, ::-1], around)
    neighbours = values[np.clip(around, 0, len(values) - 1)]
    unrest = _distance(name, neighbours[:, 1:], neighbours[:, :-1]).max(axis=1)
    leap = _distance(name, values[rows], neighbours[:, AROUND_ROWS, None]).min(axis=1)
    return rows[leap > np.maximum(least, ISOLATION * unrest)].ravel()


def _not_borne_out(rows: IntArray, sensor: Sensor, rate_hz: float) -> IntArray:
    """The gyroscope's spikes, less those after which the other signals stay turned by as much."""
    assert sensor.gyr_rads is not None
    around = np.clip(rows + np.array([[-3], [-1], [1], [3]]) * LONGEST_ROWS, 0, len(sensor.gyr_rads) - 1)
    if sensor.quaternion is not None:
        poses = sensor.quaternion[around]
        before_rad, seen_rad, after_rad = 2 * _distance("quaternion", poses[1:], poses[:-1])
    elif sensor.acc_ms2 is not None:
        before_rad, seen_rad, after_rad = row_norms(
            np.diff(rotations.normalise(sensor.acc_ms2[around]), axis=0)
        )
        # Gravity cannot show a twist, and signals without any noise were computed, not damaged.
        seen_rad[(seen_rad < 1e-12) & ~sensor.gyr_rads[around].any(axis=(0, 2))] = np.inf
    else:
        return rows
    turned_rad = np.minimum(row_norms(sensor.gyr_rads[rows]) / rate_hz, 1)
    return rows[~(seen_rad > np.maximum(turned_rad / 2, ISOLATION * np.maximum(before_rad, after_rad)))]


def _bridged(name: str, values: FloatArray, rows: IntArray) -> FloatArray:
    mended = np.array(values, order="F")
    mended[rows] = np.nan
    mended = rotations.continuous(mended) if name == "quaternion" else mended
    known = np.flatnonzero(finite_rows(mended))
    for column in mended.T:
        column[rows] = np.interp(rows, known, column[known])
    if name == "quaternion":
        mended[rows] = rotations.normalise(mended[rows])
    return mended
