"""Recordings that cannot be what they claim to be. They are warned of, and get no verdict."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import combinations

import numpy as np

from trunkml.arrays import FloatArray, block_means, finite_rows, row_norms
from trunkml.errors import Notice
from trunkml.kinematics import rotations
from trunkml.kinematics.signals.conventions import READINGS
from trunkml.kinematics.signals.turning import thinned
from trunkml.recording import Recording, Sensor
from trunkml.sites import main_sites

# Times in ms, or row numbers, read as seconds give at most this rate.
SLOW_HZ = 2.0
SMOOTHED_ROWS, LEAST_ROWS = 5, 200
# The variance of the steps over that of the values. It is near 2 where each sample is new.
SMOOTH_SHARE = 0.7
MOVED_RAD = np.radians(15)
# Hardly any back leans this far to a side.
FAR_SIDEWAYS_DEG = 45.0

# Per notice: what is in doubt, and the sources of orientation that it spoils.
_DOUBTS = {
    "convention": ("the {site} sensor's signals contradict each other", ("device",)),
    "other_convention": ("the quaternions may follow another convention", None),
    "gyroscope_axes": ("the {site} sensor's gyroscope and accelerometer disagree", ("fusion",)),
    "gyroscope_size": ("the {site} sensor's gyroscope does not fit the times", None),
    "interleaved": ("the {site} rows seem to be those of several sensors", None),
    "same_sensor": ("two sensors hold the same data", None),
    "time_unit": ("the times seem not to be seconds", None),
}


def doubts_from(notices: Iterable[Notice], sources: Mapping[str, str]) -> Iterator[str]:
    """`sources` says, for each site that the angles need, where its orientation came from."""
    for notice in notices:
        if notice.code in _DOUBTS and notice.site in (None, *sources):
            words, spoiled = _DOUBTS[notice.code]
            if spoiled is None or sources.get(notice.site or "") in spoiled:
                yield words.format(site=notice.site)


def recording_notices(recording: Recording) -> Iterator[Notice]:
    if recording.rate_hz <= SLOW_HZ and any(map(_never_quick, recording.sensors.values())):
        yield Notice(
            "time_unit",
            f"the rows are {1 / recording.rate_hz:.3g} s apart, and yet every movement takes many of them, "
            "so the times seem not to be seconds; name the column time_ms, or remove it and give --rate",
        )
    for (site, first), (other, second) in combinations(recording.sensors.items(), 2):
        pairs = [(values, second.signals.get(name)) for name, values in first.signals.items()]
        if pairs and not first.anatomical and all(_same_samples(*pair) for pair in pairs):
            yield Notice("same_sensor", f"its data are a copy of the {site} sensor's", other)


def _same_samples(first: FloatArray, second: FloatArray | None) -> bool:
    if second is None:
        return False
    step = len(first) // 1000 + 1
    first, second = first[::step], second[::step]
    # Made-up sensors may rest alike.
    return np.array_equal(first, second, equal_nan=True) and len(np.unique(first[:, 0])) > len(first) / 4 > 5


def _never_quick(sensor: Sensor) -> bool:
    """A real bend or turn is over within seconds."""
    if (
        sensor.gyr_rads is not None
        and len(rates := sensor.gyr_rads[finite_rows(sensor.gyr_rads)]) > LEAST_ROWS
    ):
        return bool(np.diff(rates, axis=0).var(axis=0).sum() < SMOOTH_SHARE * rates.var(axis=0).sum())
    ups = sensor.acc_ms2 if sensor.quaternion is None else rotations.up_in_own_axes(sensor.quaternion)
    if ups is None or len(ups := ups[finite_rows(ups)]) < LEAST_ROWS:
        return False
    ups = rotations.normalise(block_means(ups, SMOOTHED_ROWS))
    farthest = np.nanmax(row_norms(ups - np.median(ups, axis=0)), initial=0)
    return bool(farthest > MOVED_RAD and np.nanmax(row_norms(np.diff(ups, axis=0))) < farthest / 4)


def unchecked_quaternions(recording: Recording) -> tuple[list[str], list[Notice]]:
    """What is assumed of a table's quaternions where no other signal bears them out, and any doubt of it."""
    sensors = [recording.sensors[site] for site in main_sites(recording.sensors)]
    alone = [own for own in sensors if set(own.signals) - {"mag"} == {"quaternion"} and not own.anatomical]
    if not alone or recording.format != "recording table":
        return [], []
    assumed = (
        "No other signal can check the quaternions; their order is taken as scalar first (w, x, y, z), "
        "turning the sensor into a world with z up."
    )
    written = [
        own[finite_rows(own)] for sensor in alone for own in [thinned(sensor.signals["quaternion"])[::3]]
    ]
    as_read_deg = [_sideways_deg(own) for own in written]
    if min(as_read_deg) > FAR_SIDEWAYS_DEG:
        others = {own: sum(_sideways_deg(own.applied_to(rows)) for rows in written) for own in READINGS[1:]}
        if others[best := min(others, key=others.__getitem__)] < sum(as_read_deg) / 2:
            message = (
                f"as read, the back leans {max(as_read_deg):.0f} degrees to a side, but far less if the "
                f"quaternion {best}; if it does, say so with --mapping (quaternion_order, world_to_sensor)"
            )
            return [assumed], [Notice("other_convention", message)]
    return [assumed], []


def _sideways_deg(quaternion: FloatArray) -> float:
    """How far a sensor with z through the back leans. Misread, turning round looks like leaning."""
    if not len(quaternion):
        return 0.0
    ups = rotations.up_in_own_axes(quaternion)
    side = rotations.normalise(np.cross(np.median(ups, axis=0), rotations.UP))
    return float(np.degrees(np.arcsin(min(np.quantile(np.abs(ups @ np.nan_to_num(side)), 0.98), 1))))
