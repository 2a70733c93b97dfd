"""x-io x-IMU3 logs: a folder per device and a file per stream, each with its own timestamps."""

import re
from collections.abc import Sequence

from trunkml.errors import InputError
from trunkml.io import physics, times, units
from trunkml.io.devices import (
    Device,
    Stream,
    Timebase,
    drop_slow_streams,
    from_euler,
    take_matrices,
    take_quaternions,
)
from trunkml.io.files import File
from trunkml.io.tables.header import Header
from trunkml.io.tables.numbers import read_numbers

FORMAT = "x-IMU3"
COMPANIONS = (
    "inertial.csv",
    "quaternion.csv",
    "rotationmatrix.csv",
    "eulerangles.csv",
    "magnetometer.csv",
    "command.json",
)
_TIME = "timestamp_us"
# Versions of the software add "Element", "Axis" or "Quaternion" to the names.
_FILLER = re.compile(r"_(element|axis)|^quaternion_")
_COLUMNS = {
    "gyr_rads": [f"gyroscope_{axis}_deg_s" for axis in "xyz"],
    "acc_ms2": [f"accelerometer_{axis}_g" for axis in "xyz"],
    "quaternion": list("wxyz"),
    "matrix": [row + column for row in "xyz" for column in "xyz"],
    "euler": ["yaw_deg", "pitch_deg", "roll_deg"],
    "mag": [f"{axis}_a_u" for axis in "xyz"],
}
_SCALES = {"gyr_rads": units.DEGREE, "acc_ms2": units.ACCELERATION["g"], "mag": 1.0}


def _layout(header: Header) -> dict[str, list[int]]:
    keys = [_FILLER.sub("", key) for key in header.keys]
    return {
        signal: [*map(keys.index, names)] for signal, names in _COLUMNS.items() if set(names) <= set(keys)
    }


def is_header(header: Header) -> bool:
    return header.has(_TIME) and bool(_layout(header))


def read(headers: Sequence[Header], folder: str, neighbours: Sequence[File]) -> Device:
    """The streams of one device, from the folder named `folder`."""
    device = Device(
        folder, FORMAT, headers[0].page.shown, [], Timebase("ticks", shared=None), _names(neighbours)
    )
    order = list(_COLUMNS)
    seen: dict[str, Header] = {}
    for header in sorted(
        headers, key=lambda header: (order.index(next(iter(_layout(header)))), header.width)
    ):
        layout = _layout(header)
        kind = "quaternion" if next(iter(layout)) in ("matrix", "euler") else next(iter(layout))
        if kind in seen and seen[kind].keys == header.keys and header.width <= 7:
            raise InputError(
                "a second file of the same x-IMU3 stream", "Give each device a folder.", header.page.shown
            )
        if kind not in seen and header.has_rows:
            seen[kind] = header
            device.streams.append(_stream(header, layout, device))
    if not set(seen) - {"mag"}:
        raise InputError("no inertial or orientation data", "Give the device's whole folder.", device.file)
    physics.turn_world_up(device)
    drop_slow_streams(device)
    return device


def _stream(header: Header, layout: dict[str, list[int]], device: Device) -> Stream:
    time = header.index(_TIME)
    table = read_numbers(header, [[time], *layout.values()])
    signals = {}
    for signal, indexes in layout.items():
        if signal in _SCALES:
            signals[signal] = table.take(indexes, _SCALES[signal])
        elif signal == "euler":
            signals["quaternion"] = from_euler(table.take(indexes, units.DEGREE), "zyx")
        else:
            signals["quaternion"] = (take_matrices if signal == "matrix" else take_quaternions)(
                table, indexes
            )
    stream = times.rising_stream(table, times.take_known(table, time) / 1e6, signals)
    device.notices += table.notices
    return stream


def _names(neighbours: Sequence[File]) -> tuple[str, ...]:
    """The device's name and serial number, from its answer to a ping."""
    starts = (file.start for file in neighbours if file.name.lower() == "command.json")
    found = re.findall(rb'"(?:name|sn|device_?[nN]ame|serial_?[nN]umber)"\s*:\s*"([^"]+)"', b"".join(starts))
    return tuple(name.decode("utf-8", "replace") for name in found)
