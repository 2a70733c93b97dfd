"""Each trunk sensor in the frame of walking: level, and turning with the walker."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from trunkml.arrays import BoolArray, FloatArray, finite_rows, mask_of_runs
from trunkml.clinical.gait.steps import Bout, find_bouts, vaulting
from trunkml.clinical.gait.walk_check import LEAST_BOUNCE_MS2
from trunkml.clinical.shared.sensors import checked_forward, forward_axis, inertial_signals
from trunkml.clinical.shared.signals import band, integral, moving_mean, smooth, unwrap
from trunkml.errors import Notice
from trunkml.kinematics import rotations
from trunkml.recording import GRAVITY_MS2, Recording, Sensor

HEADING_WIDTH_S = 0.35
# The correlation from which the movement may overrule a stated forward axis.
CONVINCING = 0.4


@dataclass(frozen=True, eq=False)
class Walk:
    """The bouts of walking, and for each sensor what was up and forward in them, in its own axes."""

    bouts: list[Bout]
    up: Mapping[str, FloatArray]
    forward: Mapping[str, FloatArray]
    notices: list[Notice]


def find_walk(recording: Recording, sites: list[str], forward: Mapping[str, str]) -> Walk:
    """Steps from the first site of an oriented recording; the other sensors are checked against it."""
    rate_hz, lowest = recording.rate_hz, recording.sensors[sites[0]]
    own_acc, gyr = inertial_signals(recording, sites[0])
    world_acc = rotations.rotate(_orientation(lowest), own_acc)
    turning = rotations.rotate(_orientation(lowest), gyr)[:, 2]
    bounce = np.sqrt(moving_mean(band(world_acc[:, 2], 0.06, 0.25, rate_hz) ** 2, 2.0, rate_hz))
    active = bounce > LEAST_BOUNCE_MS2
    if not active.any():
        return Walk([], {}, {}, [])
    up, level, acc = _level_frame(lowest, active, rate_hz)
    velocity, lift = vaulting(acc, rate_hz)
    # Every second has one vote, so that a heavy drop into a chair cannot outvote the walking.
    travel = _in_sensor(level, rotations.normalise((lift / bounce**2)[active] @ velocity[active]))

    def acc_facing(direction: FloatArray) -> FloatArray:
        ahead = rotations.rotate(rotations.inverse(level), direction)
        return rotations.rotate(rotations.about_vertical(-np.arctan2(ahead[1], ahead[0])), acc)

    def bouts_facing(direction: FloatArray) -> list[Bout]:
        return find_bouts(acc_facing(direction), turning, rate_hz) if abs(direction @ up) < 0.95 else []

    facing, notices = _facing(sites[0], lowest, forward, up, None)
    bouts = bouts_facing(facing)
    other, doubts = _facing(sites[0], lowest, forward, up, travel)
    if doubts and _vaults(others := bouts_facing(other)) > 2 * _vaults(bouts):
        facing, bouts, notices = other, others, doubts
    if not bouts:
        return Walk([], {}, {}, [])

    walking = mask_of_runs(np.array([bout.heel_strikes[[0, -1]] for bout in bouts]), len(acc))
    ups, facings = {sites[0]: _usual_up(lowest, walking)}, {sites[0]: facing}
    for site in sites[1:]:
        sensor = recording.sensors[site]
        if (walking & finite_rows(_orientation(sensor))).any():
            ups[site] = _usual_up(sensor, walking)
            seen = _forward_by_shared_sway(sensor, acc_facing(facing), walking, rate_hz)
            facings[site], doubts = _facing(site, sensor, forward, ups[site], seen)
            notices += doubts
    return Walk(bouts, ups, facings, notices)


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


def _forward_by_shared_sway(
    sensor: Sensor, lowest_acc: FloatArray, walking: BoolArray, rate_hz: float
) -> FloatArray | None:
    """The whole spine surges and sways together, which shows how a sensor is turned against the lowest."""
    if sensor.acc_ms2 is None:
        return None
    _, level, acc = _level_frame(sensor, walking, rate_hz)
    own, lowest = (band(integral(a[:, :2], rate_hz), 0.06, 0.4, rate_hz) @ [1, 1j] for a in (acc, lowest_acc))
    both = walking & np.isfinite(own)
    turn = np.vdot(lowest[both], own[both])
    if not abs(turn) > CONVINCING * np.linalg.norm(own[both]) * np.linalg.norm(lowest[both]):
        return None
    return _in_sensor(level, np.array([turn.real, turn.imag]) / abs(turn))


def _facing(
    site: str, sensor: Sensor, forward: Mapping[str, str], up: FloatArray, seen: FloatArray | None
) -> tuple[FloatArray, list[Notice]]:
    axis = forward_axis(site, sensor, forward)
    return (rotations.axis_vector(axis), []) if seen is None else checked_forward(site, axis, up, seen)


def _in_sensor(level: FloatArray, horizontal: FloatArray) -> FloatArray:
    return rotations.rotate(level, np.append(horizontal, 0.0))


def _vaults(bouts: list[Bout]) -> int:
    return sum(bout.vaults for bout in bouts)
