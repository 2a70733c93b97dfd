"""The column-mapping file, which says what the columns of an unknown table hold."""

import json
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from trunkml.errors import InputError
from trunkml.io import limits, units
from trunkml.io.files import single_file
from trunkml.io.settings import ReadSettings
from trunkml.io.sites import site_name
from trunkml.io.tables import cells
from trunkml.io.tables.pages import pages_of
from trunkml.settings import AXES, require_choice

FORMAT_VERSION = 1
Column = str | int

_COUNTS = {"quaternion": 4, "matrix": 9, "euler": 3, "acc": 3, "gyr": 3, "mag": 3}
_FIELDS = {"acc": "acc_ms2", "gyr": "gyr_rads"}
_SENSOR_KEYS = (
    *_COUNTS,
    *("quaternion_order", "matrix_order", "euler_sequence", "euler_unit", "acc_unit", "gyr_unit"),
    *("world_up", "world_to_sensor", "anatomical"),
)


@dataclass(frozen=True)
class SensorColumns:
    """Columns are put in order: quaternions scalar first, matrices by row, Euler angles intrinsic."""

    signals: dict[str, list[Column]]
    scales: dict[str, float]
    euler_axes: str
    euler_unit_rad: float
    world_up: str
    world_to_sensor: bool
    anatomical: bool


@dataclass(frozen=True)
class ColumnMapping:
    time: Column | None
    time_unit_s: float | None
    rate_hz: float | None
    sensors: dict[str, SensorColumns]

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
    shown = "mapping" if isinstance(source, Mapping) else source
    try:
        return _mapping(source if isinstance(source, Mapping) else _load(Path(source)))
    except InputError as error:
        raise InputError(error.cause, error.remedy, shown, error.place) from None


def _load(path: Path) -> Any:
    file = single_file(path)
    file.contents(limits.MAX_LINE_BYTES)
    blocks = [block for page in pages_of(file)[:1] for block in page.blocks()]
    text = "\n".join(
        cells.western(line.decode("utf-8", "surrogateescape")) for line in b"".join(blocks).splitlines()
    )
    is_json = text.lstrip().startswith("{")
    try:
        return json.loads(text) if is_json else tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid {'JSON' if is_json else 'TOML'}: {error}", "Correct it.") from None


def _mapping(contents: Any) -> ColumnMapping:
    _check_keys(contents, ("format_version", "time", "time_unit", "rate_hz", "sensors"), "the mapping")
    if contents.get("format_version", FORMAT_VERSION) != FORMAT_VERSION:
        raise InputError(f"format_version is {contents['format_version']!r}", "Update trunkml, or write 1.")
    sensors, rate_hz = contents.get("sensors"), contents.get("rate_hz")
    if not isinstance(sensors, Mapping) or not sensors:
        raise InputError("no sensors are described", "Add a section such as [sensors.thorax].")
    if rate_hz is not None and not _is_number(rate_hz):
        raise InputError(f"rate_hz is {rate_hz!r}", "Give a number.")
    return ColumnMapping(
        _column(contents["time"], "time") if "time" in contents else None,
        _unit(contents, "time_unit", units.TIME, "s, ms, us or ns"),
        ReadSettings(rate_hz=rate_hz).rate_hz,
        {site_name(str(site)): _sensor(entry, f"sensors.{site}") for site, entry in sensors.items()},
    )


def _sensor(entry: Any, where: str) -> SensorColumns:
    _check_keys(entry, _SENSOR_KEYS, where)
    signals = {
        _FIELDS.get(name, name): _columns(entry[name], name, where) for name in _COUNTS if name in entry
    }
    if sum(name in signals for name in ("quaternion", "matrix", "euler")) > 1 or not signals:
        raise InputError(
            f"{where} has {'two orientations' if signals else 'no columns'}",
            "Give one of quaternion, matrix and euler, or acc and gyr.",
        )
    # These have no default, because a wrong guess would give plausible angles.
    if "quaternion" in signals and _choice(entry, "quaternion_order", ("wxyz", "xyzw"), where) == "xyzw":
        signals["quaternion"] = [signals["quaternion"][index] for index in (3, 0, 1, 2)]
    if "matrix" in signals and _choice(entry, "matrix_order", ("rows", "columns"), where) == "columns":
        signals["matrix"] = [signals["matrix"][3 * column + row] for row in range(3) for column in range(3)]
    axes, euler_unit_rad = str(entry.get("euler_sequence", "")), 1.0
    if "euler" in signals:
        if not re.fullmatch("[xyz]{3}|[XYZ]{3}", axes) or re.search(r"(.)\1", axes):
            raise InputError(
                f"{where} needs euler_sequence",
                'Give their axes in order: "ZYX" turns about moving axes, "xyz" about fixed ones.',
            )
        euler_unit_rad = units.ANGLE[_choice(entry, "euler_unit", ("deg", "rad"), where)]
        if axes.islower():
            axes, signals["euler"] = axes[::-1], signals["euler"][::-1]
    scales = {
        "acc_ms2": _unit(entry, "acc_unit", units.ACCELERATION, "m/s2, g or mg"),
        "gyr_rads": _unit(entry, "gyr_unit", units.ANGULAR_RATE, "rad/s or deg/s"),
    }
    up = str(entry.get("world_up", "z")).lower().rjust(2, "+")
    require_choice(f"world_up of {where}", up, AXES)
    flags = [_flag(entry, name) for name in ("world_to_sensor", "anatomical")]
    return SensorColumns(
        signals,
        {name: scale for name, scale in scales.items() if scale},
        axes.lower(),
        euler_unit_rad,
        up,
        *flags,
    )


def _check_keys(entry: Any, known: tuple[str, ...], where: str) -> None:
    if not isinstance(entry, Mapping):
        raise InputError(f"{where} is not a section of keys and values", f"Its keys are {', '.join(known)}.")
    for name in entry:
        if name not in known:
            raise InputError(f"{where} has an unknown key {name!r}", f"Its keys are {', '.join(known)}.")


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and 0 < value < cells.LARGEST_NUMBER


def _column(value: Any, where: str) -> Column:
    if (isinstance(value, str) and cells.key(value)) or (isinstance(value, int) and _is_number(value)):
        return value
    raise InputError(f"{where} names the column {value!r}", "Give a name in quotes, or a number from 1.")


def _columns(values: Any, name: str, where: str) -> list[Column]:
    if not isinstance(values, list | tuple) or len(values) != _COUNTS[name]:
        raise InputError(
            f"{name} of {where} is not a list of {_COUNTS[name]} columns", 'Write it as ["a", "b", ...].'
        )
    return [_column(value, f"{name} of {where}") for value in values]


def _choice(entry: Mapping[str, Any], name: str, choices: tuple[str, ...], where: str) -> str:
    if name not in entry:
        raise InputError(f"{where} needs {name}", f"Choose one of {', '.join(choices)}.")
    require_choice(f"{name} of {where}", value := str(entry[name]).lower(), choices)
    return value


def _unit(entry: Mapping[str, Any], name: str, known: dict[str, float], examples: str) -> float | None:
    """A unit's name, or its size in SI for a sensor that logs raw counts."""
    value = entry.get(name)
    if value is None or _is_number(value):
        return value
    if (size := known.get(cells.key(str(value)))) is None:
        raise InputError(
            f"{name} is {value!r}", f"Give {examples}, or the size of one count in the first of these."
        )
    return size


def _flag(entry: Mapping[str, Any], name: str) -> bool:
    if not isinstance(value := entry.get(name, False), bool):
        raise InputError(f"{name} is {value!r}", "Write true or false, without quotes.")
    return value
