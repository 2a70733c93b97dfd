"""The one reader of described tables. A user's mapping and a vendor's layout both come down to `Signal`s."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from trunkml.arrays import FloatArray
from trunkml.errors import InputError, Notice
from trunkml.io import physics, times, units
from trunkml.io.devices import (
    SIGNAL_WORDS,
    Device,
    Stream,
    Timebase,
    from_euler,
    take_matrices,
    take_quaternions,
)
from trunkml.io.merge import on_axis
from trunkml.io.tables.header import Header
from trunkml.io.tables.numbers import Table, read_numbers
from trunkml.kinematics import rotations
from trunkml.recording import sample_rate_hz

ORIENTATIONS = ("quaternion", "matrix", "euler", "rotation_vector")

Key = TypeVar("Key")
Item = TypeVar("Item")


@dataclass(frozen=True)
class Timing:
    """A column of times, or else a rate at which the rows follow, or the `frames` (and their sub-frames)."""

    column: times.TimeColumn | None = None
    rate_hz: float | None = None
    rate_is_stated: bool = False
    frames: tuple[int, ...] = ()
    first_frame: int = 0

    @property
    def indexes(self) -> tuple[int, ...]:
        return (self.column.index,) if self.column else self.frames


@dataclass(frozen=True)
class Signal:
    """Where one signal of one sensor is. Its values are (cell - offset) * scale.

    `kind` is one of `ORIENTATIONS`, or the name under which three columns are handed on.
    """

    sensor: str
    kind: str
    header: Header
    indexes: tuple[int, ...]
    timing: Timing
    offset: tuple[float, ...] | float = 0.0
    scale: tuple[float, ...] | float = 1.0
    euler_axes: str = "zyx"

    @property
    def name(self) -> str:
        return "quaternion" if self.kind in ORIENTATIONS else self.kind


def grouped(items: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, list[Item]]:
    groups: dict[Key, list[Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def read_signals(signals: Sequence[Signal], devices: dict[str, Device], ragged: bool = False) -> None:
    """Give each sensor's device its streams, fastest first. In a `ragged` table, slow columns end early."""
    known_times: list[FloatArray] = []
    for header, own in grouped(signals, lambda signal: signal.header).items():
        timed = grouped(own, lambda signal: signal.timing)
        first = next(iter(timed))
        groups = [*(signal.indexes for signal in own), *([n] for timing in timed for n in timing.indexes)]
        time = times.require_time(header, first.column, first.rate_hz)
        table = read_numbers(header, groups, time, short_rows=ragged, long_rows=ragged)
        for timing, sharing in timed.items():
            part = _own_rows(table, timing, sharing) if ragged or len(timed) > 1 else table
            assumptions: list[str] = []
            time_s, timebase = take_times(part, timing, assumptions)
            values = {str(number): _values(part, signal) for number, signal in enumerate(sharing)}
            stream = times.rising_stream(part, time_s, values)
            # Sensors on one array of times need no lining up.
            same = (known for known in known_times if np.array_equal(known, stream.time_s))
            known_times.append(next(same, stream.time_s))
            for number, signal in enumerate(sharing):
                device = devices[signal.sensor]
                device.assumptions += assumptions
                device.notices += part.notices
                _add(device, signal, known_times[-1], timebase, stream.signals.get(str(number)))
    for device in devices.values():
        device.streams.sort(key=lambda own: (set(own.signals) == {"mag"}, -round(sample_rate_hz(own.time_s))))


def take_times(table: Table, timing: Timing, assumptions: list[str]) -> tuple[FloatArray, Timebase]:
    if timing.column or not (timing.frames and timing.rate_hz):
        said = [] if timing.rate_is_stated and not timing.column else assumptions
        return times.take_times(table, timing.column, timing.rate_hz, said)
    counts = times.take_known(table, timing.frames[0]) - timing.first_frame
    for index in timing.frames[1:]:
        within = times.take_known(table, index)
        counts = counts * (within.max() + 1) + within
    return counts / timing.rate_hz, Timebase()


def _own_rows(table: Table, timing: Timing, signals: list[Signal]) -> Table:
    """The columns of one timing, without the padding below them, which is empty or zero."""
    groups = [*(signal.indexes for signal in signals), *((index,) for index in timing.indexes)]
    part = replace(
        table, groups={group: table.groups.pop(group) for group in groups}, notices=[*table.notices]
    )
    if timing.column:
        filled = np.nan_to_num(part.column(timing.column.index)) != 0
    else:
        filled = np.any([~np.isnan(values[:, 0]) for values in part.groups.values()], axis=0)
    part.keep(np.arange(len(part)) < len(part) - filled[::-1].argmax())
    return part


def _values(table: Table, signal: Signal) -> FloatArray:
    if signal.kind in ("quaternion", "matrix"):
        return (take_matrices if signal.kind == "matrix" else take_quaternions)(table, signal.indexes)
    values = table.take(signal.indexes)
    if np.any(signal.offset):
        values -= signal.offset
    values *= signal.scale
    if signal.kind == "euler":
        return from_euler(values, signal.euler_axes)
    return rotations.from_rotation_vector(values) if signal.kind == "rotation_vector" else values


def _add(
    device: Device, signal: Signal, time_s: FloatArray, timebase: Timebase, values: FloatArray | None
) -> None:
    if values is None:
        word = SIGNAL_WORDS.get(signal.name, "acceleration")
        device.notices.append(Notice("empty", f"the {word} has an empty column, and was left out"))
        return
    if not device.streams:
        device.timebase = timebase
    elif timebase.midnight_s and device.timebase.midnight_s not in (None, timebase.midnight_s):
        time_s = time_s + (timebase.midnight_s - (device.timebase.midnight_s or 0.0))
    if not any(stream.time_s is time_s for stream in device.streams):
        device.streams.append(Stream(time_s, {}))
    next(stream for stream in device.streams if stream.time_s is time_s).signals[signal.name] = values


def together(device: Device) -> dict[str, FloatArray]:
    """A device's signals on the times of its first stream."""
    return {name: own for stream in device.streams for name, own in on_axis(stream, device.time_s).items()}


def infer_unit(device: Device, signal: str, remedy: str) -> str:
    """Bring a signal to SI from the unit that the signals show, and return that unit in words."""
    signals = together(device)
    if signal == "acc_ms2":
        unit = physics.acceleration_unit(signals[signal])
    else:
        unit = physics.gyroscope_unit(device.time_s, signals)
    stream = device.stream_of(signal)
    if unit is None or stream is None:
        cause = f"the signals do not show the unit of {device.label}'s {signal[:3]} columns"
        raise InputError(cause, remedy, device.file)
    stream.signals[signal] *= units.OF_SIGNAL[signal][unit]
    return units.WORDS[unit]
