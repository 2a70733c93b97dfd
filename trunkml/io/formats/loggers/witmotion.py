"""WitMotion's packets, as its SD cards (.TXT) and its software (.bin) store them.

Wired models send a packet of 11 bytes for each quantity. Bluetooth models send one of 20 for all, or of 28
with the time.
"""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from trunkml.arrays import FloatArray
from trunkml.errors import InputError, Notice
from trunkml.io import limits, units
from trunkml.io.clocks import mended_stream
from trunkml.io.devices import Device, Timebase, from_euler
from trunkml.io.files import File, stem
from trunkml.io.formats.wearables import Wearable, local_clock
from trunkml.io.settings import MAX_RATE_HZ, MIN_RATE_HZ, ReadSettings
from trunkml.io.times import RateUnknownError
from trunkml.kinematics import rotations
from trunkml.kinematics.signals.turning import gyroscope_ratio
from trunkml.wording import counted

FORMAT = "WitMotion packets"
_WIRED = re.compile(rb"(?s)(?:U[P-Z].{9}){6}")
_BLUETOOTH = {size: re.compile(rb"(?s)(?:Ua.{%d}(?:Uq.{18})*){4}" % (size - 2)) for size in (20, 28)}
_TYPES = {0x50: "time", 0x51: "acc_ms2", 0x52: "gyr_rads", 0x53: "euler", 0x54: "mag", 0x59: "quaternion"}
# What 32,768 counts are.
_RANGES = {"acc_ms2": 16 * units.ACCELERATION["g"], "gyr_rads": 2000 * units.DEGREE, "mag": 2**15}
_RATES_HZ = np.array([1, 2, 5, 10, 20, 50, 100, 125, 200, 250, 500, 1000])
_RATE_WITHIN = 0.05
_FIRST_SET_S = 1.5e9  # a clock that was never set starts in 2000 or 2015

# Per quantity, 16-bit words with a row per sample.
Words = Mapping[str, FloatArray]


def fits(file: File) -> bool:
    start = file.start[:2000]
    is_text = not re.search(rb"[\x00-\x08]", start)
    return not is_text and any(pattern.search(start) for pattern in (_WIRED, *_BLUETOOTH.values()))


def read(file: File, settings: ReadSettings) -> list[Device]:
    data = file.contents(limits.MAX_IN_MEMORY_BYTES)
    device = Wearable(stem(file.name), FORMAT, file.shown, [], Timebase(shared=False))
    size = next((size for size, pattern in _BLUETOOTH.items() if pattern.search(data[:2000])), None)
    words = _bluetooth(data, size) if size else _wired(np.frombuffer(data, np.uint8), device)
    signals: dict[str, FloatArray] = {
        name: words[name][:, :3] / 2**15 * _RANGES[name] for name in _RANGES if name in words
    }
    if "quaternion" in words and np.nan_to_num(words["quaternion"]).any():
        signals["quaternion"] = rotations.normalise(words["quaternion"])
    elif "euler" in words:
        signals["quaternion"] = from_euler(words["euler"][:, 2::-1] / 2**15 * np.pi, "zyx")
    if not signals.keys() & {"acc_ms2", "quaternion"}:
        raise InputError(
            "these WitMotion packets hold no acceleration or angles", "Record again.", file.shown
        )
    time_s = _stamps_s(words["time"]) if "time" in words else None
    if time_s is None:
        rows = np.arange(len(next(iter(signals.values()))), dtype=float)
        time_s = rows / _rate_hz(rows, signals, settings, device)
    elif time_s[0] > _FIRST_SET_S:
        device.timebase = replace(local_clock(time_s[0]), shared=None)
        time_s = np.round(time_s - (device.timebase.midnight_s or 0.0), 3)
    else:
        time_s = np.round(time_s - time_s[0], 3)
    device.streams.append(mended_stream(time_s, signals, device.timebase, file.shown, device.notices))
    return [device]


def _bluetooth(data: bytes, size: int) -> Words:
    packets = re.findall(rb"(?s)Ua(.{%d})(?=U[aq]|\Z)" % (size - 2), data)
    words = np.frombuffer(b"".join(packets), "<i2").reshape(len(packets), -1).astype(float)
    parts = {"acc_ms2": words[:, :3], "gyr_rads": words[:, 3:6], "euler": words[:, 6:9], "time": words[:, 9:]}
    return {name: own for name, own in parts.items() if own.size}


def _wired(data: np.ndarray, device: Device) -> Words:
    starts = np.flatnonzero((data[:-10] == 0x55) & (data[1:-9] >> 4 == 5))
    packets = np.lib.stride_tricks.sliding_window_view(data, 11)[starts]
    sound = packets[:, :10].sum(axis=1, dtype=np.uint8) == packets[:, 10]
    starts, packets = starts[sound], packets[sound]
    # One false start in 256 has the right sum, but it has no packet right before or after it.
    packets = packets[np.isin(starts - 11, starts) | np.isin(starts + 11, starts)]
    if damaged := (len(data) - packets.size) // 11:
        device.notices.append(Notice("damaged", f"{counted(damaged, 'damaged packet')} left out"))
    kinds = packets[:, 1].astype(int)
    rows = np.cumsum(np.diff(kinds, prepend=0) <= 0)  # a sample's packets come in order of type
    words = {}
    for kind, name in _TYPES.items():
        if (own := kinds == kind).any():
            words[name] = np.full((rows[-1] + 1, 4), np.nan)
            words[name][rows[own]] = packets[own, 2:10].copy().view("<i2")
    return words


def _stamps_s(words: FloatArray) -> FloatArray | None:
    """From year, month, day, hour, minute and second in a byte each, and milliseconds; None if it stands."""
    known = np.flatnonzero(~np.isnan(words[:, 0]))
    stamps = np.ascontiguousarray(words[known], "<i2")
    year, month, day, hour, minute, second = stamps.view(np.uint8)[:, :6].astype(int).T
    days = ((year + 30) * 12 + month - 1).astype("M8[M]").astype("M8[D]").astype(int) + day - 1
    time_s = ((days * 24 + hour) * 60 + minute) * 60 + second + stamps[:, 3] / 1000
    return np.interp(np.arange(len(words)), known, time_s) if np.ptp(time_s) else None


def _rate_hz(
    rows: FloatArray, signals: dict[str, FloatArray], settings: ReadSettings, device: Device
) -> float:
    if settings.rate_hz:
        device.assumptions.append(f"The file has no times; it is taken to be at {settings.rate_hz:g} Hz.")
        return settings.rate_hz
    if (shown_hz := gyroscope_ratio(rows, signals)) and MIN_RATE_HZ < shown_hz < MAX_RATE_HZ:
        # A card that cannot keep up stores fewer samples than any setting gives.
        rate_hz = float(
            next(iter(_RATES_HZ[np.abs(shown_hz / _RATES_HZ - 1) < _RATE_WITHIN]), round(shown_hz, 1))
        )
        device.assumptions.append(
            f"The file has no times; gyroscope and angles show a rate of {rate_hz:g} Hz."
        )
        return rate_hz
    raise RateUnknownError(
        "this WitMotion log has no times, and its movement does not show the rate",
        "Give it with --rate HZ; the sensor's default is 10.",
        device.file,
    )
