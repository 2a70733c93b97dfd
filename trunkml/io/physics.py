"""What the signals say about units, rates and conventions that a file leaves open.

Gravity must point up in the world, and the gyroscope must match the turning that the orientation shows.
"""

from collections.abc import Mapping

import numpy as np

from trunkml.arrays import FloatArray, finite_rows, row_norms
from trunkml.errors import Notice
from trunkml.io import units
from trunkml.io.devices import Device, Stream
from trunkml.kinematics import rotations
from trunkml.recording import Recording

UP_WITHIN_DEG = 30.0
_SURELY_UP_DEG = 5.0
_LEAST_FLICKER = 0.03  # of a unit vector: a few degrees
_WILD_FACTOR = 20  # one -9999 for "missing" would outweigh a thousand samples
_STRETCH_ROWS, _STRETCHES = 5_000, 12
_LEAST_ROWS = 30
# No trunk or limb turns this fast in rad/s, and most gyroscopes stop there (2000 deg/s).
_FASTEST_RADS = 40.0

Signals = Mapping[str, FloatArray]


def _sample(length: int) -> list[slice]:
    """Stretches spread over a recording, so that a week takes no longer to check than a minute."""
    count = min(_STRETCHES, -(-length // _STRETCH_ROWS))
    return [
        slice(start, start + _STRETCH_ROWS)
        for start in np.linspace(0, length, count, endpoint=False, dtype=int)
    ]


def _thinned(values: FloatArray) -> FloatArray:
    return values[
        :: 1 + len(values) // (_STRETCHES * _STRETCH_ROWS) * 2
    ]  # an odd step also meets interleaved rows


def gravity_in_world(signals: Signals) -> FloatArray | None:
    """The mean acceleration in world axes, which should be (0, 0, g)."""
    if "quaternion" not in signals or "acc_ms2" not in signals:
        return None
    world = rotations.rotate(_thinned(signals["quaternion"]), _thinned(signals["acc_ms2"]))
    world = world[finite_rows(world)]
    if not len(world):
        return None
    sizes = row_norms(world)
    return world[sizes <= _WILD_FACTOR * np.median(sizes)].mean(axis=0)


def off_vertical_deg(vector: FloatArray) -> float:
    return float(np.degrees(np.arctan2(np.hypot(vector[0], vector[1]), vector[2])))


def typical_size(values: FloatArray) -> float:
    sizes = row_norms(_thinned(values))
    sizes = sizes[np.isfinite(sizes)]
    return float(np.median(sizes)) if len(sizes) else np.nan


def acceleration_unit(values: FloatArray) -> str | None:
    """The unit in which the typical acceleration is gravity."""
    size = typical_size(values)
    return next((unit for unit in ("ms2", "g", "mg") if 7 < size * units.ACCELERATION[unit] < 14), None)


def gyroscope_ratio(time: FloatArray, signals: Signals) -> float | None:
    """What the gyroscope adds up to over what the orientation turns; None if they do not move together.

    It is 1 for rad/s and seconds, 57.3 for deg/s, and the rate if `time` counts samples.
    """
    if "quaternion" not in signals or "gyr_rads" not in signals:
        return None
    turned, summed = [], []
    for rows in _sample(len(time)):
        quaternion = signals["quaternion"][rows]
        turn = rotations.to_rotation_vector(rotations.relative(quaternion[:-1], quaternion[1:]))
        turned.append(_window_sums(turn, 5))
        summed.append(_window_sums(_gyroscope_steps(time[rows], signals["gyr_rads"][rows]), 5))
    return _ratio(np.vstack(summed), np.vstack(turned), least_correlation=0.9)


def gyroscope_unit(time_s: FloatArray, signals: Signals) -> str | None:
    """Either "rads" or "dps", by the orientation, or else by how gravity moves through the sensor."""
    ratio = gyroscope_ratio(time_s, signals) or _ratio_by_gravity(time_s, signals)
    for unit in ("rads", "dps"):
        if ratio and 1 / 3 < ratio * units.ANGULAR_RATE[unit] < 3:
            return unit
    speeds = row_norms(_thinned(signals["gyr_rads"]))
    return "dps" if ratio is None and (speeds > _FASTEST_RADS).mean() > 0.005 else None


def _ratio_by_gravity(time_s: FloatArray, signals: Signals) -> float | None:
    if "acc_ms2" not in signals or len(time_s) < _LEAST_ROWS:
        return None
    half_second = int(np.clip(0.5 / np.median(np.diff(time_s[:_STRETCH_ROWS])), 2, 500))
    seen: list[FloatArray] = []
    expected: list[FloatArray] = []
    for rows in _sample(len(time_s)):
        up = rotations.normalise(signals["acc_ms2"][rows])
        change = np.cross(up[1:], _gyroscope_steps(time_s[rows], signals["gyr_rads"][rows]))
        # Summing twice smooths away the jolts of walking.
        for found, steps in ((seen, np.diff(up, axis=0)), (expected, change)):
            found.append(_window_sums(_window_sums(steps, half_second), half_second))
    return _ratio(np.vstack(expected), np.vstack(seen), least_correlation=0.6)


def _gyroscope_steps(time: FloatArray, gyroscope: FloatArray) -> FloatArray:
    steps = np.diff(time)
    usable = np.where(steps < 1.9 * np.median(steps), steps, np.nan) if len(steps) else steps
    return (gyroscope[:-1] + gyroscope[1:]) / 2 * usable[:, None]


def _window_sums(values: FloatArray, rows: int) -> FloatArray:
    if len(values) < rows:
        return values[:0]
    return np.lib.stride_tricks.sliding_window_view(values, rows, axis=0).sum(axis=-1)


def _ratio(first: FloatArray, second: FloatArray, least_correlation: float) -> float | None:
    known = finite_rows(first) & finite_rows(second)
    if known.sum() < _LEAST_ROWS:
        return None
    first, second = (values[known] - values[known].mean(axis=0) for values in (first, second))  # without bias
    sizes = np.linalg.norm(first), np.linalg.norm(second)
    if not np.sum(first * second) > least_correlation * sizes[0] * sizes[1]:
        return None
    return float(sizes[0] / sizes[1])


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
    some = Stream(_thinned(sensing.time_s), {"acc_ms2": _thinned(sensing.signals["acc_ms2"])})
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


def turns_backwards(signals: Signals, time_s: FloatArray) -> bool:
    """Whether the orientation turns left where the gyroscope turns right, which gravity cannot show."""
    turned: list[FloatArray] = []
    summed: list[FloatArray] = []
    for rows in _sample(len(time_s)):
        quaternion = signals["quaternion"][rows]
        turn = rotations.to_rotation_vector(rotations.relative(quaternion[:-1], quaternion[1:]))
        steps = _gyroscope_steps(time_s[rows], signals["gyr_rads"][rows])
        for found, vectors in ((turned, turn), (summed, -steps)):
            found.append(_window_sums(rotations.rotate(quaternion[1:], vectors)[:, 2:], 5))
    return _ratio(np.vstack(summed), np.vstack(turned), least_correlation=0.8) is not None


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
                "and have z up in the world (see --mapping, or --orientation raw)"
            )
            notices.append(Notice("convention", message, site))
    return notices


def interleaving_notices(recording: Recording) -> list[Notice]:
    """A table with a row per sensor and time reads as one sensor that flickers between their poses."""
    notices = []
    for site, sensor in recording.sensors.items():
        values = sensor.acc_ms2 if sensor.quaternion is None else sensor.quaternion
        if values is None or finite_rows(values[:_STRETCH_ROWS]).sum() < _LEAST_ROWS:
            continue
        values = values[:_STRETCH_ROWS][finite_rows(values[:_STRETCH_ROWS])]
        values = np.abs(rotations.normalise(values))  # a quaternion's sign may flicker too
        step, *later = (typical_size(values[lag:] - values[:-lag]) for lag in range(1, 9))
        if step > max(_LEAST_FLICKER, 5 * min(later)):
            message = "its rows seem to take turns between several sensors; give each its own columns or file"
            notices.append(Notice("convention", message, site))
    return notices
