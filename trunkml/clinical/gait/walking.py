"""Each trunk sensor in the frame of walking: level, and turning with the walker."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from trunkml.activity.seconds import by_second
from trunkml.activity.walking import walking_axes
from trunkml.arrays import BoolArray, FloatArray, finite_rows, mask_of_runs, mean_over
from trunkml.clinical.gait.steps import Bout, find_bouts
from trunkml.clinical.gait.walk_check import LEAST_BOUNCE_MS2
from trunkml.clinical.shared.activities import ON_FOOT, Doing
from trunkml.clinical.shared.sensors import checked_forward, forward_axis, inertial_signals
from trunkml.clinical.shared.signals import band, smooth, unwrap
from trunkml.errors import Notice
from trunkml.kinematics import rotations
from trunkml.kinematics.notices import span_notices
from trunkml.recording import GRAVITY_MS2, Recording, Sensor
from trunkml.sites import is_lower_back

HEADING_WIDTH_S = 0.35
LEAST_ON_FOOT_SHARE = 0.25
# Few people pedal under 50 turns a minute, whereas a slow shuffle passes for cycling.
LONGEST_PEDAL_STROKE_S = 0.6
# Lying down and getting up take about this long, and rock the trunk as halting steps do.
AROUND_LYING_S = 4.0


@dataclass(frozen=True, eq=False)
class Walk:
    """The bouts of walking, and for each sensor what was up and forward in them, in its own axes."""

    bouts: list[Bout]
    up: Mapping[str, FloatArray]
    forward: Mapping[str, FloatArray]
    notices: list[Notice]


def find_walk(recording: Recording, sites: list[str], forward: Mapping[str, str], doing: Doing) -> Walk:
    """Steps from the first site of an oriented recording; the other sensors are checked against it."""
    rate_hz, lowest = recording.rate_hz, recording.sensors[sites[0]]
    own_acc, gyr = inertial_signals(recording, sites[0])
    world_acc = rotations.rotate(_orientation(lowest), own_acc)
    turning = rotations.rotate(_orientation(lowest), gyr)[:, 2]
    bounce = np.sqrt(mean_over(band(world_acc[:, 2], 0.06, 0.25, rate_hz) ** 2, 2.0, rate_hz))
    active = bounce > LEAST_BOUNCE_MS2
    if not active.any():
        return Walk([], {}, {}, [])
    up, level, acc = _level_frame(lowest, active, rate_hz)
    acc[ndimage.maximum_filter1d(doing.among("lying"), round(2 * AROUND_LYING_S * rate_hz))] = np.nan
    seen = _seen_forward(recording, sites, active)

    def acc_facing(direction: FloatArray) -> FloatArray:
        ahead = rotations.rotate(rotations.inverse(level), direction)
        return rotations.rotate(rotations.about_vertical(-np.arctan2(ahead[1], ahead[0])), acc)

    def bouts_facing(direction: FloatArray) -> list[Bout]:
        return (
            find_bouts(acc_facing(direction), turning, doing.among(*ON_FOOT), rate_hz)
            if abs(direction @ up) < 0.95
            else []
        )

    facing, notices = _facing(sites[0], lowest, forward, up, None)
    bouts = bouts_facing(facing)
    other, doubts = _facing(sites[0], lowest, forward, up, seen.get(sites[0]))
    if doubts and _vaults(others := bouts_facing(other)) > 2 * _vaults(bouts):
        facing, bouts, notices = other, others, doubts
    bouts, left_out = _on_foot(bouts, doing, sites[0], recording.time_s)
    if not bouts:
        return Walk([], {}, {}, left_out)

    walking = mask_of_runs(np.array([bout.heel_strikes[[0, -1]] for bout in bouts]), len(acc))
    ups, facings = {sites[0]: _usual_up(lowest, walking)}, {sites[0]: facing}
    seen = _seen_forward(recording, sites, walking)
    for site in sites[1:]:
        sensor = recording.sensors[site]
        if (walking & finite_rows(_orientation(sensor))).any():
            ups[site] = _usual_up(sensor, walking)
            facings[site], doubts = _facing(site, sensor, forward, ups[site], seen.get(site))
            notices += doubts
    return Walk(bouts, ups, facings, notices + left_out)


def _on_foot(
    bouts: list[Bout], doing: Doing, site: str, time_s: FloatArray
) -> tuple[list[Bout], list[Notice]]:
    """Pedalling bounces and sways the trunk much as walking does.

    The activities tell cycling from the lower back or a thigh. From higher up they only show that it is not
    walking, so there a bout must be seen to be. Lower down it need not be, since halting steps seldom are.
    """
    cycling, on_foot = doing.among("cycling"), doing.among(*ON_FOOT)
    least_share = 0.0 if is_lower_back(site) else LEAST_ON_FOOT_SHARE
    kept, dropped_s, doubted_s = [], [], []
    for bout in bouts:
        strikes_s, pedalling = time_s[bout.heel_strikes], cycling[bout.heel_strikes].mean() >= 0.5
        shuffling = bout.sure and np.median(np.diff(strikes_s)) > LONGEST_PEDAL_STROKE_S
        if (pedalling and not shuffling) or on_foot[bout.heel_strikes].mean() < least_share:
            dropped_s.append(strikes_s[[0, -1]])
            continue
        kept.append(bout)
        if pedalling:
            doubted_s.append(strikes_s[[0, -1]])
    left_out = "a rhythm like that of steps is left out, because the activity is not walking"
    if least_share:
        left_out += "; a shuffling walk needs a sensor on the lower back"
    doubt = "this is taken for a slow, shuffling walk; if it was slow pedalling, the steps are not real"
    return kept, [
        *span_notices("not_walking", left_out, None, np.reshape(dropped_s, (-1, 2))),
        *span_notices("may_be_cycling", doubt, None, np.reshape(doubted_s, (-1, 2))),
    ]


def _seen_forward(recording: Recording, sites: list[str], rows: BoolArray) -> dict[str, FloatArray]:
    """Any hint for the first site, which the steps then test; for the others only what convinces."""
    seconds = {site: own for site in sites if (own := by_second(recording.sensors[site], recording.rate_hz))}
    middles = ((np.arange(len(seconds[sites[0]].up)) + 0.5) * recording.rate_hz).astype(int)
    walked = walking_axes(seconds, rows.take(middles, mode="clip"))
    return {site: own.forward for site, own in walked.items() if site == sites[0] or own.convincing}


def _orientation(sensor: Sensor) -> FloatArray:
    assert sensor.quaternion is not None
    return sensor.quaternion


def _usual_up(sensor: Sensor, rows: BoolArray) -> FloatArray:
    return rotations.normalise(np.nanmedian(rotations.up_in_own_axes(_orientation(sensor)[rows]), axis=0))


def _level_frame(
    sensor: Sensor, rows: BoolArray, rate_hz: float
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The usual up, an upright frame fixed to the sensor, and the acceleration along its smoothed heading."""
    assert sensor.acc_ms2 is not None
    up = _usual_up(sensor, rows)
    level = rotations.between(rotations.UP, up)
    heading = unwrap(rotations.twist_rad(rotations.multiply(_orientation(sensor), level)))
    unturned = rotations.about_vertical(-smooth(heading, HEADING_WIDTH_S, rate_hz))
    acc = rotations.rotate(rotations.multiply(unturned, _orientation(sensor)), sensor.acc_ms2)
    return up, level, acc - GRAVITY_MS2 * rotations.UP


def _facing(
    site: str, sensor: Sensor, forward: Mapping[str, str], up: FloatArray, seen: FloatArray | None
) -> tuple[FloatArray, list[Notice]]:
    axis = forward_axis(site, sensor, forward)
    return (rotations.axis_vector(axis), []) if seen is None else checked_forward(site, axis, up, seen)


def _vaults(bouts: list[Bout]) -> int:
    return sum(bout.vaults for bout in bouts)
