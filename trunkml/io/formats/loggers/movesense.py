"""Movesense's JSON: packets of samples with one time each, however the app or the logger has wrapped them."""

import json
import re
from array import array
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from trunkml.arrays import FloatArray
from trunkml.errors import InputError, Notice
from trunkml.io import limits, units
from trunkml.io.clocks import mended_stream
from trunkml.io.devices import Device, Timebase, drop_slow_streams
from trunkml.io.files import File, check_size, stem
from trunkml.io.formats.wearables import Wearable
from trunkml.io.settings import ReadSettings
from trunkml.io.tables.pages import utf8_chunks

FORMAT = "Movesense JSON"
_SIGNALS = {"arrayacc": "acc_ms2", "arraygyro": "gyr_rads", "arraymagn": "mag", "arraymag": "mag"}
_SLOWEST_STEP_MS = 100  # the sensor's lowest rate is 13 Hz
_BETWEEN = re.compile(r"[\s,]*")


def fits(file: File) -> bool:
    start = file.start.replace(b"\0", b"")
    return bool(re.match(rb"\W{0,20}?[\[{]", start) and re.search(rb'(?i)"Array(Acc|Gyro|Magn?)"', start))


@dataclass
class _Packets:
    """The packets that hold the same signals."""

    stamps: list[float] = field(default_factory=list)
    counts: list[int] = field(default_factory=list)
    values: "array[float]" = field(default_factory=lambda: array("d"))


def read(file: File, settings: ReadSettings) -> list[Device]:
    device = Wearable(stem(file.name), FORMAT, file.shown, [], Timebase("ticks", shared=False))
    kinds = _packets(file, device)
    for names in sorted(kinds, key=lambda names: (names == ("mag",), -len(names))):
        packets = kinds[names]
        values = np.frombuffer(packets.values).reshape(-1, len(names), 3)
        signals: dict[str, FloatArray] = {
            name: np.asfortranarray(values[:, n] * (units.DEGREE if name == "gyr_rads" else 1.0))
            for n, name in enumerate(names)
            if not device.stream_of(name)
        }
        if signals and len(packets.stamps) > 1:
            device.streams.append(
                mended_stream(_times_s(packets), signals, device.timebase, file.shown, device.notices)
            )
    if not device.stream_of("acc_ms2"):
        raise InputError("this Movesense file holds no acceleration", "Log Acc, IMU6 or IMU9.", file.shown)
    drop_slow_streams(device)
    return [device]


def _packets(file: File, device: Device) -> dict[tuple[str, ...], _Packets]:
    kinds: dict[tuple[str, ...], _Packets] = {}

    def gather(entries: dict[str, Any]) -> Any:
        """Called for each object, innermost first, so no packet is kept as Python objects."""
        if "x" in entries:
            return entries["x"], entries["y"], entries["z"]
        named = {key.lower(): value for key, value in entries.items()}
        if arrays := {signal: named[key] for key, signal in _SIGNALS.items() if named.get(key)}:
            numbers = array(
                "d", (n for row in zip(*arrays.values(), strict=True) for own in row for n in own)
            )
            stamp = float(named["timestamp_ms" if "timestamp_ms" in named else "timestamp"])
            packets = kinds.setdefault(tuple(arrays), _Packets())
            packets.stamps.append(stamp)
            packets.counts.append(len(numbers) // (3 * len(arrays)))
            packets.values.extend(numbers)
        return None

    check_size(file.stored_bytes, limits.MAX_IN_MEMORY_BYTES, file.shown)
    text = b"".join(utf8_chunks(file)).decode("utf-8", "replace")
    decoder, at = json.JSONDecoder(object_hook=gather), 0
    try:
        while (between := _BETWEEN.match(text, at)) and between.end() < len(text):  # or an object a line
            at = decoder.raw_decode(text, between.end())[1]
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        if not (isinstance(error, json.JSONDecodeError) and "}" not in text[error.pos :] and kinds):
            raise InputError("this Movesense file is damaged", "Export it again.", file.shown) from error
        device.notices.append(Notice("cut-off", "the file is cut off, and its last packet was left out"))
    return kinds


def _times_s(packets: _Packets) -> FloatArray:
    """A packet's time is that of its first sample, in ms or, from some firmware, in microseconds."""
    stamps, counts = np.array(packets.stamps), np.array(packets.counts)
    steps = np.diff(stamps) / counts[:-1]
    usual = float(np.median(steps))
    within = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    return (np.repeat(stamps, counts) + within * usual) / (1e6 if usual > _SLOWEST_STEP_MS else 1e3)
