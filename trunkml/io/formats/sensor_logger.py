"""The Sensor Logger phone app: a file per stream. Only its name says which stream a file is."""

from collections.abc import Mapping, Sequence

import numpy as np

from trunkml.errors import InputError
from trunkml.io import physics, times, units
from trunkml.io.devices import Device, Stream, Timebase, drop_slow_streams, take_quaternions
from trunkml.io.files import File, stem
from trunkml.io.merge import on_axis
from trunkml.io.tables import cells
from trunkml.io.tables.header import Header, Sheet
from trunkml.io.tables.numbers import read_numbers
from trunkml.io.tables.records import read_records
from trunkml.kinematics import rotations
from trunkml.kinematics.signals.turning import turns_backwards

FORMAT = "Sensor Logger"
# Per signal, the streams that can supply it, best first.
_STREAMS = {
    "gyr_rads": ("gyroscope", "gyroscopeuncalibrated"),
    "quaternion": ("orientation",),
    "mag": ("magnetometer", "magnetometeruncalibrated"),
}
_ACCELERATIONS = (
    ("totalacceleration",),
    ("accelerometer", "gravity"),
    ("accelerometeruncalibrated",),
    ("gravity",),
)
COMPANIONS = tuple(
    f"{name}.csv" for names in (*_STREAMS.values(), *_ACCELERATIONS, ["metadata"]) for name in names
)


def is_header(header: Header) -> bool:
    return header.has("time", "seconds_elapsed") and (header.has("x", "y", "z") or header.has("qw"))


def read(headers: Mapping[File, Header], folder: str, neighbours: Sequence[File]) -> Device:
    """The streams of one phone, from the folder named `folder`."""
    by_name = {stem(file.name).lower(): header for file, header in headers.items() if header.has_rows}
    device = Device(folder, FORMAT, next(iter(headers)).shown, [], Timebase("epoch"), ("phone",))
    for signal, names in _STREAMS.items():
        if name := next(filter(by_name.__contains__, names), None):
            device.streams.append(_stream(by_name[name], signal, device))
    parts = next((names for names in _ACCELERATIONS if set(names) <= set(by_name)), None)
    if parts:
        acceleration = _acceleration([by_name[name] for name in parts], device)
        device.streams.insert(1 if device.stream_of("gyr_rads") else 0, acceleration)
        _settle_sign(device, acceleration, _metadata(neighbours), "totalacceleration" in by_name)
        _drop_stray_orientation(device)
        if parts == ("gravity",):
            device.assumptions.append("There is no Accelerometer.csv; the acceleration is gravity alone.")
    elif not device.stream_of("quaternion"):
        raise InputError(
            "no stream with gravity or orientation (Accelerometer.csv lacks gravity)",
            "Give the whole export, with Gravity.csv or TotalAcceleration.csv, and keep its file names.",
            device.file,
        )
    drop_slow_streams(device)
    return device


def _stream(header: Header, signal: str, device: Device) -> Stream:
    indexes = header.indexes(("qw", "qx", "qy", "qz") if signal == "quaternion" else "xyz")
    time, elapsed = header.indexes(("time", "seconds_elapsed"))
    table = read_numbers(header, [[time], [elapsed], indexes])
    values = take_quaternions(table, indexes) if signal == "quaternion" else table.take(indexes)
    epoch_s, elapsed_s = times.take_known(table, time) / 1e9, times.take_known(table, elapsed)
    if np.ptp(epoch_s - elapsed_s) > 1e-3:  # a spreadsheet keeps only the first digits of the nanoseconds
        epoch_s, device.timebase = elapsed_s, Timebase(shared=False)
    stream = times.rising_stream(table, epoch_s, {signal: values})
    if not stream.signals:
        raise header.error("a column is empty", "Export it again.")
    device.notices += table.notices
    return stream


def _acceleration(headers: list[Header], device: Device) -> Stream:
    total, *others = (_stream(header, "acc_ms2", device) for header in headers)
    for other in others:
        total.signals["acc_ms2"] += on_axis(other, total.time_s)["acc_ms2"]
    if physics.acceleration_unit(total.signals["acc_ms2"]) == "g":  # an iPhone's uncalibrated stream
        total.signals["acc_ms2"] *= units.ACCELERATION["g"]
        device.assumptions.append("The acceleration is in g, going by its size.")
    return total


def _drop_stray_orientation(device: Device) -> None:
    """Phones differ in what they mean by orientation; the raw signals can stand in for it."""
    gravity = physics.device_gravity(device)
    turning, gyroscope = device.stream_of("quaternion"), device.stream_of("gyr_rads")
    if gravity is None or not turning:
        return
    if physics.off_vertical_deg(gravity) > physics.UP_WITHIN_DEG:
        fault = "does not put gravity up"
    elif gyroscope and turns_backwards(
        gyroscope.signals | on_axis(turning, gyroscope.time_s), gyroscope.time_s
    ):
        fault = "turns the other way than the gyroscope"
    else:
        return
    device.streams.remove(turning)
    device.assumptions.append(f"Orientation.csv {fault}, and was left out.")


def _metadata(neighbours: Sequence[File]) -> dict[str, str]:
    for file in neighbours:
        if stem(file.name).lower() == "metadata" and (
            header := Sheet(file).find(lambda row: row.has("platform"))
        ):
            return {
                name: cells.key(cell)
                for record in read_records(header)[:1]
                for name, cell in zip(header.keys, record.raw, strict=False)
            }
    return {}


def _settle_sign(device: Device, acceleration: Stream, metadata: dict[str, str], is_android: bool) -> None:
    """An iPhone reports the opposite of the usual acceleration, unless the app is set to standardise it."""
    values = acceleration.signals["acc_ms2"]
    gravity = physics.device_gravity(device)
    # The orientation comes last: from version 1.51, standardising flips an iPhone's too.
    if metadata.get("platform") in ("ios", "android"):
        reverse = metadata["platform"] == "ios" and metadata.get("standardisation") != "true"
        evidence = "Metadata.csv says"
    elif is_android:  # only Android has the stream of total acceleration
        return
    elif gravity is not None and abs(rotations.normalise(gravity)[2]) > 0.8:
        reverse, evidence = gravity[2] < 0, "its orientation shows"
    else:
        raise InputError(
            "the sign of the acceleration is unknown, since iOS and Android differ",
            "Add the export's Metadata.csv or Orientation.csv.",
            device.file,
        )
    if reverse:
        values *= -1
        device.assumptions.append(
            f"The phone's acceleration has the sign of iOS, as {evidence}; it was reversed."
        )
