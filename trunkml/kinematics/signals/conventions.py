"""Quaternions in another order, direction or world than the one assumed, as gravity and the gyroscope show.

A reversed sign of the acceleration cannot be found from the signals alone: they are exactly those of the
person's mirror image, with the sensor turned round.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from trunkml.arrays import FloatArray, block_means, finite_rows
from trunkml.errors import Notice
from trunkml.kinematics import rotations
from trunkml.kinematics.signals.turning import gyroscope_match, stretches
from trunkml.recording import Sensor

# How far gravity may lie from vertical, in the worst tenth of the seconds. Sound devices stay under the
# first, and those in vehicles or hard exercise under the second.
SOUND_DEG, WRONG_DEG = 15.0, 30.0
CLEAR_MATCH, SAME_MATCH = 0.8, 0.1

_ORDERS: dict[str, Callable[[FloatArray], FloatArray]] = {
    "": lambda written: written,
    "has its scalar last (x, y, z, w)": lambda written: np.roll(written, 1, axis=-1),
    "was read with its scalar last, but has it first": lambda written: np.roll(written, -1, axis=-1),
}
_INVERTED = "turns world into sensor"


@dataclass(frozen=True)
class Reading:
    """One way to understand the four columns, and how well the other signals bear it out."""

    order: str = ""
    inverted: bool = False
    up: str = "+z"
    gravity_off_deg: float = 0.0
    match: float = 0.0

    def applied_to(self, written: FloatArray) -> FloatArray:
        quaternion = _ORDERS[self.order](written)
        quaternion = rotations.inverse(quaternion) if self.inverted else quaternion
        if self.up == "+z":
            return quaternion
        return rotations.multiply(rotations.between(rotations.axis_vector(self.up), rotations.UP), quaternion)

    def __str__(self) -> str:
        world = "" if self.up == "+z" else f"has {self.up} up in its world"
        return " and ".join(filter(None, (self.order, _INVERTED * self.inverted, world)))


READINGS = tuple(Reading(order, inverted) for order in _ORDERS for inverted in (False, True))


def in_our_convention(
    sensor: Sensor, site: str, time_s: FloatArray, rate_hz: float
) -> tuple[Sensor, list[Notice]]:
    """Correct the quaternion where one reading fits. Else leave it out for the raw signals, or warn."""
    if sensor.quaternion is None or (sensor.acc_ms2 is None and sensor.gyr_rads is None):
        return sensor, []
    as_read = _tested(READINGS[0], sensor, time_s, rate_hz)
    upright = as_read.up == "+z"
    if upright and as_read.gravity_off_deg < SOUND_DEG and (sensor.gyr_rads is None or as_read.match > 0.9):
        return sensor, []
    readings = [as_read, *(_tested(reading, sensor, time_s, rate_hz) for reading in READINGS[1:])]
    fitting, turns_tell = _fitting(readings)
    outdone = turns_tell and as_read.match < max(reading.match for reading in readings) - SAME_MATCH
    if upright and not outdone and as_read.gravity_off_deg < (SOUND_DEG if fitting else WRONG_DEG):
        return sensor, []
    if upright and as_read in fitting:
        return sensor, []
    usual = [reading for reading in fitting if reading.up[1] == "z"] or fitting
    if usual and (turns_tell or len(usual) == 1):
        best = min(usual, key=lambda reading: (reading is not as_read, reading.up != "+z"))
        return replace(sensor, quaternion=best.applied_to(sensor.quaternion)), [_corrected(best, site)]
    if sensor.acc_ms2 is not None and sensor.gyr_rads is not None and as_read.match < CLEAR_MATCH:
        message = "the quaternion does not agree with gravity, so the raw signals were used in its place"
        return replace(sensor, quaternion=None), [Notice("convention_corrected", message, site)]
    message = (
        "the quaternion and the other signals contradict each other; it must be scalar first, turn sensor "
        "into a world with z up, and share their axes (see --mapping, or --orientation raw)"
    )
    return sensor, [Notice("convention", message, site)]


def _corrected(reading: Reading, site: str) -> Notice:
    if reading == replace(reading, order="", inverted=False, up="-z"):
        message = (
            "gravity points down in the quaternion's world, which was turned z up. If it is the acceleration "
            f"that has the reversed sign, left and right are mirrored: give --reverse-acc {site}"
        )
        return Notice("gravity_down", message, site)
    return Notice(
        "convention_corrected", f"the other signals show that the quaternion {reading}; corrected", site
    )


def _tested(reading: Reading, sensor: Sensor, time_s: FloatArray, rate_hz: float) -> Reading:
    assert sensor.quaternion is not None
    if sensor.gyr_rads is not None:
        signals = {"quaternion": sensor.quaternion, "gyr_rads": sensor.gyr_rads}
        reading = replace(reading, match=gyroscope_match(time_s, signals, reading.applied_to)[0])
    if sensor.acc_ms2 is None:
        return reading
    # What is not gravity averages out over a second.
    seconds = np.vstack(
        [
            block_means(
                rotations.rotate(reading.applied_to(sensor.quaternion[rows]), sensor.acc_ms2[rows]),
                max(1, round(rate_hz)),
            )
            for rows in stretches(len(time_s))
        ]
    )
    ups = rotations.normalise(seconds)
    if not len(ups := ups[finite_rows(ups)]):
        return reading
    up = rotations.nearest_axis(ups.mean(axis=0))
    cosine = np.quantile(ups @ rotations.axis_vector(up), 0.1)
    return replace(reading, up=up, gravity_off_deg=float(np.degrees(np.arccos(np.clip(cosine, -1, 1)))))


def _fitting(readings: list[Reading]) -> tuple[list[Reading], bool]:
    """The readings that do about as well as the best, and whether the gyroscope had a say."""
    best_match = max(reading.match for reading in readings)
    if turns_tell := best_match > CLEAR_MATCH:
        readings = [reading for reading in readings if reading.match > best_match - SAME_MATCH / 2]
    least_deg = min(reading.gravity_off_deg for reading in readings)
    most_deg = min(WRONG_DEG if turns_tell else SOUND_DEG, 2 * least_deg + 2)
    return [reading for reading in readings if reading.gravity_off_deg <= most_deg], turns_tell
