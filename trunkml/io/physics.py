"""What the signals say about units, rates and conventions that a file leaves open.

Gravity must point up in the world.
"""

import numpy as np

from trunkml.arrays import FloatArray, finite_rows, row_norms
from trunkml.errors import Notice
from trunkml.io import units
from trunkml.io.devices import Device, Stream
from trunkml.kinematics import rotations
from trunkml.kinematics.signals.turning import (
    DEGREES,
    LEAST_ROWS,
    STRETCH_ROWS,
    Signals,
    gyroscope_scale,
    thinned,
)
from trunkml.recording import Recording

UP_WITHIN_DEG = 30.0
_SURELY_UP_DEG = 5.0
_LEAST_FLICKER = 0.03  # of a unit vector: a few degrees
_WILD_FACTOR = 20  # one -9999 for "missing" would outweigh a thousand samples


def gravity_in_world(signals: Signals) -> FloatArray | None:
    """The mean acceleration in world axes, which should be (0, 0, g)."""
    if "quaternion" not in signals or "acc_ms2" not in signals:
        return None
    world = rotations.rotate(thinned(signals["quaternion"]), thinned(signals["acc_ms2"]))
    world = world[finite_rows(world)]
    if not len(world):
        return None
    sizes = row_norms(world)
    return world[sizes <= _WILD_FACTOR * np.median(sizes)].mean(axis=0)


def off_vertical_deg(vector: FloatArray) -> float:
    return float(np.degrees(np.arctan2(np.hypot(vector[0], vector[1]), vector[2])))


def typical_size(values: FloatArray) -> float:
    sizes = row_norms(thinned(values))
    sizes = sizes[np.isfinite(sizes)]
    return float(np.median(sizes)) if len(sizes) else np.nan


def acceleration_unit(values: FloatArray) -> str | None:
    """The unit in which the typical acceleration is gravity."""
    size = typical_size(values)
    return next((unit for unit in ("ms2", "g", "mg") if 7 < size * units.ACCELERATION[unit] < 14), None)


def gyroscope_unit(time_s: FloatArray, signals: Signals) -> str | None:
    """Either "rads" or "dps", if the signals show it."""
    return {1.0: "rads", DEGREES: "dps"}.get(gyroscope_scale(time_s, signals) or 0)


def with_world_up(quaternion: FloatArray, axis: str) -> FloatArray:
    """Orientations in a world whose z is what was `axis`."""
    return rotations.multiply(rotations.between(rotations.axis_vector(axis), rotations.UP), quaternion)


def with_gravity(quaternion: FloatArray, free_in_world_ms2: FloatArray) -> FloatArray:
    """What the accelerometer read, from acceleration in world axes without gravity."""
    return rotations.rotate(
        rotations.inverse(quaternion), free_in_world_ms2 + units.ACCELERATION["g"] * rotations.UP
    )


def device_gravity(device: Device) -> FloatArray | None:
    """As `gravity_in_world`, for signals that may be in streams of their own."""
    turning, sensing = device.stream_of("quaternion"), device.stream_of("acc_ms2")
    if not (turning and sensing):
        return None
    some = Stream(thinned(sensing.time_s), {"acc_ms2": thinned(sensing.signals["acc_ms2"])})
    nearest = np.minimum(np.searchsorted(turning.time_s, some.time_s), len(turning.time_s) - 1)
    return gravity_in_world({**some.signals, "quaternion": turning.signals["quaternion"][nearest]})


def turn_world_up(device: Device) -> None:
    """A device set to north-east-down, or software that writes the inverse turn, seldom says so."""
    gravity, turning = device_gravity(device), device.stream_of("quaternion")
    if not turning or gravity is None or off_vertical_deg(gravity) <= UP_WITHIN_DEG:
        return
    written = turning.signals["quaternion"]
    if off_vertical_deg(-gravity) < UP_WITHIN_DEG:
        turning.signals["quaternion"] = with_world_up(written, "-z")
        device.assumptions.append("Gravity shows that the file's world has z down; it was turned z up.")
        return
    turning.signals["quaternion"] = rotations.inverse(written)
    gravity = device_gravity(device)
    if gravity is not None and off_vertical_deg(gravity) < _SURELY_UP_DEG:
        device.assumptions.append(
            "Gravity shows that the orientation turns world into sensor; it was inverted."
        )
    else:
        turning.signals["quaternion"] = written


def gravity_notices(recording: Recording) -> list[Notice]:
    """A warning for each sensor whose orientation and accelerometer disagree on which way is up."""
    notices = []
    for site, sensor in recording.sensors.items():
        gravity = gravity_in_world(sensor.signals)
        if gravity is None or sensor.acc_ms2 is None or acceleration_unit(sensor.acc_ms2) is None:
            continue
        if (off_deg := off_vertical_deg(gravity)) > UP_WITHIN_DEG and recording.duration_s > 1:
            message = (
                f"the quaternion puts gravity {off_deg:.0f} degrees off vertical; it must be scalar first "
                "and have z up in the world, and is corrected in an analysis if the signals show how"
            )
            notices.append(Notice("convention", message, site))
    return notices


def takes_turns(values: FloatArray) -> bool:
    """A table with a row per sensor and time reads as one sensor that flickers between their poses."""
    values = values[:STRETCH_ROWS][finite_rows(values[:STRETCH_ROWS])]
    if len(values) < LEAST_ROWS:
        return False
    values = np.abs(rotations.normalise(values))  # a quaternion's sign may flicker too
    step, *later = (typical_size(values[lag:] - values[:-lag]) for lag in range(1, 9))
    return step > max(_LEAST_FLICKER, 5 * min(later))


def interleaving_notices(recording: Recording) -> list[Notice]:
    message = "its rows seem to take turns between several sensors; give each its own columns or file"
    return [
        Notice("interleaved", message, site)
        for site, sensor in recording.sensors.items()
        if (values := sensor.acc_ms2 if sensor.quaternion is None else sensor.quaternion) is not None
        and takes_turns(values)
    ]
