"""What a format's reader returns: sensors as the file has them, before sites and a common time axis."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from trunkml.arrays import FloatArray, finite_rows, row_norms
from trunkml.errors import Notice
from trunkml.io.tables.numbers import Table
from trunkml.kinematics import rotations
from trunkml.recording import Calendar, sample_rate_hz
from trunkml.wording import counted

UNIT_LENGTH_WITHIN = 0.1
_MOST_SPOILED = 0.02  # of the rows; more is a wrong column
_SLOW_HZ = 9.0
SIGNAL_WORDS = {
    "quaternion": "orientation",
    "acc_ms2": "acceleration",
    "gyr_rads": "gyroscope",
    "mag": "magnetometer",
}


@dataclass(frozen=True)
class Timebase:
    """What a device's times count from, which decides how several files line up.

    "seconds" are kept as they are; "day" counts from midnight; the others start anywhere.
    `shared` says whether the files of one trial have the same clock, and is None if they may or may not.
    `midnight_s` is when the first date began on that clock, in seconds since 1970; a date such as
    03/04/2026 has an `other_midnight_s` too.
    """

    kind: Literal["seconds", "day", "epoch", "counter", "ticks"] = "seconds"
    wraps_at_s: float | None = None
    shared: bool | None = True
    midnight_s: float | None = None
    utc_offset_s: float | None = None
    other_midnight_s: float | None = None

    @property
    def calendar(self) -> Calendar:
        if self.kind == "epoch":
            return Calendar((0.0,), 0.0)
        midnights_s = (self.midnight_s, self.other_midnight_s)
        return Calendar(tuple(own for own in midnights_s if own is not None), self.utc_offset_s)


@dataclass(frozen=True, eq=False)
class Stream:
    """Signals that share their times, named as the fields of `Sensor`."""

    time_s: FloatArray
    signals: dict[str, FloatArray]


@dataclass(eq=False)
class Device:
    """One sensor. Its first stream sets the pace.

    `label` may be shown. `aliases` are only matched, since a device's tag can be a person's name.
    `site` is set where the user has said it, as in a recording table's column names.
    """

    label: str
    format: str
    file: str
    streams: list[Stream]
    timebase: Timebase = field(default_factory=Timebase)
    aliases: tuple[str, ...] = ()
    site: str | None = None
    anatomical: bool = False
    assumptions: list[str] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)

    @property
    def time_s(self) -> FloatArray:
        return self.streams[0].time_s

    def stream_of(self, signal: str) -> Stream | None:
        return next((stream for stream in self.streams if signal in stream.signals), None)


def drop_slow_streams(device: Device) -> None:
    """Interpolation would pass a slow stream off as a fast one. It goes, if the others can do without."""
    rates_hz = {stream: sample_rate_hz(stream.time_s) for stream in device.streams}
    least_hz = min(_SLOW_HZ, max(rates_hz.values()) / 2)
    slow = [
        stream for stream in device.streams if rates_hz[stream] < least_hz and "mag" not in stream.signals
    ]
    others = [stream for stream in device.streams if stream not in slow]
    left = {signal for stream in others for signal in stream.signals}
    spare = "quaternion" in left or {"acc_ms2", "gyr_rads"} <= left
    for stream in slow:
        words = " and ".join(SIGNAL_WORDS[signal] for signal in stream.signals)
        outcome = "it was left out" if spare else "quicker movement is missed"
        device.notices.append(
            Notice("rate", f"the {words} came at only {rates_hz[stream]:.2g} Hz, so {outcome}")
        )
    if spare:
        device.streams = sorted(others, key=lambda stream: "mag" in stream.signals)


def take_quaternions(table: Table, indexes: Sequence[int], zeros_are_gaps: bool = True) -> FloatArray:
    """Unit quaternions from four columns, scalar first. A few spoiled rows count as lost samples."""
    values = table.take(indexes)
    lengths = row_norms(values)
    if zeros_are_gaps:
        lengths[lengths == 0] = np.nan
    wrong = np.flatnonzero(np.abs(lengths - 1) > UNIT_LENGTH_WITHIN)
    if len(wrong) > max(1, _MOST_SPOILED * len(values)):
        raise table.error(
            wrong[0],
            f"the quaternion has length {lengths[wrong[0]]:.3g}, far from unit length",
            "Check its four columns, and leave the cells of a lost sample empty.",
            indexes[0],
        )
    if len(wrong):
        lengths[wrong] = np.nan
        message = f"{counted(len(wrong), 'quaternion')} far from unit length counted as lost"
        table.notices.append(Notice("spike", f"{message}, the first in line {table.lines[wrong[0]]}"))
    values /= lengths[:, None]
    return values


def take_matrices(table: Table, indexes: Sequence[int]) -> FloatArray:
    """Quaternions from nine columns that hold a rotation matrix row by row."""
    matrices = table.take(indexes).reshape(-1, 3, 3)
    matrices[~matrices.any(axis=(1, 2))] = np.nan
    quaternions = rotations.from_matrix(matrices)
    misfit = np.abs(rotations.to_matrix(quaternions) - matrices).max(axis=(1, 2))
    wrong = np.flatnonzero(misfit > UNIT_LENGTH_WITHIN)
    if len(wrong):
        raise table.error(
            wrong[0], "these nine numbers are not a rotation matrix", "Check its columns.", indexes[0]
        )
    return quaternions


def from_euler(angles_rad: FloatArray, axes: str) -> FloatArray:
    """Quaternions from intrinsic turns about these axes, in order."""
    if not np.nan_to_num(angles_rad).any():  # some loggers fill unused columns with zeros
        return np.full((len(angles_rad), 4), np.nan)
    first, second, third = (
        rotations.from_rotation_vector(angle[:, None] * rotations.axis_vector(f"+{axis}"))
        for angle, axis in zip(angles_rad.T, axes, strict=True)
    )
    return rotations.multiply(rotations.multiply(first, second), third)


def with_values(signals: dict[str, FloatArray]) -> dict[str, FloatArray]:
    """The signals that hold anything. A row that lacks one axis is emptied in place."""
    kept = {}
    for name, values in signals.items():
        known = finite_rows(values)
        if not known.all():
            values[~known] = np.nan
        if known.any():
            kept[name] = values
    return kept
