"""The column-mapping file, which says what the columns of an unknown table hold."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Annotated, Any, Literal

import numpy as np

from trunkml.errors import InputError, naming
from trunkml.io import units
from trunkml.io.entries import Within, build, read_entries
from trunkml.io.settings import ReadSettings
from trunkml.io.sites import site_name
from trunkml.io.tables import cells
from trunkml.settings import AXES, require_choice

Column = str | int
Three = tuple[Column, Column, Column]
# A unit's name, or its size in SI for a sensor that logs raw counts.
Unit = float | str | None
# One number for all three axes, or one for each.
PerAxis = tuple[float, float, float] | float | int
# The word that begins a signal's other entries, such as acc_unit.
WORDS = {"acc_ms2": "acc", "gyr_rads": "gyr", "mag": "mag"}
_MOST_HEADER_ROWS = 10
# These have no default, because a wrong guess would give plausible angles.
_NEEDS = {
    "quaternion": ["quaternion_order"],
    "matrix": ["matrix_order"],
    "euler": ["euler_sequence", "euler_unit"],
}


@dataclass(frozen=True, kw_only=True)
class SensorColumns:
    quaternion: tuple[Column, Column, Column, Column] | None = None
    matrix: tuple[Column, Column, Column, Column, Column, Column, Column, Column, Column] | None = None
    euler: Three | None = None
    acc: Three | None = None
    gyr: Three | None = None
    mag: Three | None = None
    quaternion_order: Literal["wxyz", "xyzw"] | None = None
    matrix_order: Literal["rows", "columns"] | None = None
    euler_sequence: str = ""
    euler_unit: Literal["deg", "rad"] | None = None
    acc_unit: Unit = None
    gyr_unit: Unit = None
    acc_offset: PerAxis = 0.0
    gyr_offset: PerAxis = 0.0
    mag_offset: PerAxis = 0.0
    acc_scale: PerAxis = 1.0
    gyr_scale: PerAxis = 1.0
    mag_scale: PerAxis = 1.0
    orientation_file: str = ""
    acc_file: str = ""
    gyr_file: str = ""
    mag_file: str = ""
    world_up: str = "z"
    world_to_sensor: bool = False
    anatomical: bool = False

    def __post_init__(self) -> None:
        orientations = [name for name in _NEEDS if getattr(self, name)]
        if len(orientations) > 1 or not self.signals:
            raise InputError(
                "two orientations" if orientations else "no columns",
                "Give one of quaternion, matrix and euler, or acc and gyr.",
            )
        if self.euler and not re.fullmatch(r"(?!.*(.)\1)([xyz]{3}|[XYZ]{3})", self.euler_sequence):
            raise InputError(
                "euler needs euler_sequence",
                'Give their axes in order: "ZYX" turns about moving axes, "xyz" about fixed ones.',
            )
        for name in orientations:
            for needed in _NEEDS[name]:
                if not getattr(self, needed):
                    raise InputError(f"{name} needs {needed}", "Give it; none is assumed.")
        require_choice("world_up", self.up_axis, AXES)
        for signal, word in WORDS.items():
            offset, scale = self.calibration(signal)
            if not (np.isfinite([offset, scale]).all() and all(scale)):
                raise InputError(
                    f"{word}_scale is zero, or it or {word}_offset is not a number",
                    "Take both from the data sheet.",
                )

    def calibration(self, signal: str) -> tuple[tuple[float, ...], tuple[float, ...]]:
        """The offset and the scale of each axis: (cell - offset) * scale is in the signal's unit."""
        offset, scale = (getattr(self, f"{WORDS[signal]}_{name}") for name in ("offset", "scale"))
        return tuple(np.broadcast_to(offset, 3)), tuple(np.broadcast_to(scale, 3))

    def file_of(self, signal: str) -> str:
        """The pattern for the name of the file or sheet that holds a signal, if it has one of its own."""
        return getattr(self, f"{WORDS.get(signal, 'orientation')}_file")

    @property
    def signals(self) -> dict[str, list[Column]]:
        """Columns in order: quaternions scalar first, matrices by row, Euler angles intrinsic."""
        orders = {
            "quaternion": (self.quaternion, (3, 0, 1, 2) if self.quaternion_order == "xyzw" else range(4)),
            "matrix": (
                self.matrix,
                (0, 3, 6, 1, 4, 7, 2, 5, 8) if self.matrix_order == "columns" else range(9),
            ),
            "euler": (self.euler, (2, 1, 0) if self.euler_sequence.islower() else range(3)),
            "acc_ms2": (self.acc, range(3)),
            "gyr_rads": (self.gyr, range(3)),
            "mag": (self.mag, range(3)),
        }
        return {name: [named[index] for index in order] for name, (named, order) in orders.items() if named}

    @property
    def euler_axes(self) -> str:
        return self.euler_sequence[::-1] if self.euler_sequence.islower() else self.euler_sequence.lower()

    @property
    def up_axis(self) -> str:
        return self.world_up.lower().rjust(2, "+")

    @property
    def scales(self) -> dict[str, float]:
        sizes = {
            "acc_ms2": _size("acc_unit", self.acc_unit, units.ACCELERATION, "m/s2, g or mg"),
            "gyr_rads": _size("gyr_unit", self.gyr_unit, units.ANGULAR_RATE, "rad/s or deg/s"),
        }
        return {name: size for name, size in sizes.items() if size}


@dataclass(frozen=True, kw_only=True)
class ColumnMapping:
    sensors: dict[str, SensorColumns]
    time: Column | None = None
    time_unit: Unit = None
    rate_hz: float | None = None
    header_rows: Annotated[int, Within(1, _MOST_HEADER_ROWS)] = 1

    def __post_init__(self) -> None:
        if not self.sensors:
            raise InputError("no sensors are described", "Add a section such as [sensors.thorax].")
        ReadSettings(rate_hz=self.rate_hz)
        object.__setattr__(self, "sensors", {site_name(str(site)): own for site, own in self.sensors.items()})
        if len({bool(pattern) for pattern in self.files}) > 1:
            raise InputError(
                "only some signals name their file",
                "Give acc_file, gyr_file and so on for each, or for none.",
            )
        for column in self.columns:
            if not (cells.key(column) if isinstance(column, str) else 0 < column < cells.LARGEST_NUMBER):
                raise InputError(
                    f"a column is named {column!r}", "Give a name in quotes, or a number from 1."
                )

    @property
    def time_unit_s(self) -> float | None:
        return _size("time_unit", self.time_unit, units.TIME, "s, ms, us or ns")

    @property
    def files(self) -> list[str]:
        """The patterns of the signals' files; one empty pattern if all are in one table."""
        patterns = (sensor.file_of(signal) for sensor in self.sensors.values() for signal in sensor.signals)
        return list(dict.fromkeys(patterns))

    @property
    def columns(self) -> list[Column]:
        return [column for pattern in self.files for column in self.columns_in(pattern)]

    def columns_in(self, pattern: str) -> list[Column]:
        """The columns in the file with this pattern."""
        named = [
            column
            for sensor in self.sensors.values()
            for signal, columns in sensor.signals.items()
            if sensor.file_of(signal) == pattern
            for column in columns
        ]
        return named if self.time is None else [self.time, *named]


def read_mapping(source: str | PathLike[str] | Mapping[str, Any]) -> ColumnMapping:
    with naming("mapping" if isinstance(source, Mapping) else str(source)):
        mapping = build(ColumnMapping, read_entries(source))
        # A bad unit is to be reported against this file, not against the table.
        _ = mapping.time_unit_s, [sensor.scales for sensor in mapping.sensors.values()]
    return mapping


def _size(name: str, unit: Unit, known: dict[str, float], examples: str) -> float | None:
    size = known.get(cells.key(unit), 0) if isinstance(unit, str) else unit
    if size is not None and not 0 < size < cells.LARGEST_NUMBER:
        raise InputError(
            f"{name} is {unit!r}", f"Give {examples}, or the size of one count in the first of these."
        )
    return size
