"""The column-mapping file, which says what the columns of an unknown table hold."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Any, Literal

from trunkml.errors import InputError, naming
from trunkml.io import units
from trunkml.io.entries import build, read_entries
from trunkml.io.settings import ReadSettings
from trunkml.io.sites import site_name
from trunkml.io.tables import cells
from trunkml.settings import AXES, require_choice

Column = str | int
Three = tuple[Column, Column, Column]
# A unit's name, or its size in SI for a sensor that logs raw counts.
Unit = float | str | None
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

    def __post_init__(self) -> None:
        if not self.sensors:
            raise InputError("no sensors are described", "Add a section such as [sensors.thorax].")
        ReadSettings(rate_hz=self.rate_hz)
        object.__setattr__(self, "sensors", {site_name(str(site)): own for site, own in self.sensors.items()})
        for column in self.columns:
            if not (cells.key(column) if isinstance(column, str) else 0 < column < cells.LARGEST_NUMBER):
                raise InputError(
                    f"a column is named {column!r}", "Give a name in quotes, or a number from 1."
                )

    @property
    def time_unit_s(self) -> float | None:
        return _size("time_unit", self.time_unit, units.TIME, "s, ms, us or ns")

    @property
    def columns(self) -> list[Column]:
        named = [
            column
            for sensor in self.sensors.values()
            for columns in sensor.signals.values()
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
