"""What layouts.toml holds."""

import re
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Literal

from trunkml.io import units

_AXES = re.compile(r"<(\w+(?:,\w+)+)>")
_UNIT = "|".join(sorted(units.KNOWN))
# A layout's entries, by the kind of signal that each gives. Of the orientations, the earlier is preferred.
_KINDS = {
    "acc": "acc_ms2",
    "gyr": "gyr_rads",
    "mag": "mag",
    "quaternion": "quaternion",
    "rotation_vector": "rotation_vector",
    "euler": "euler",
    "world_acc": "world_acc",
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Layout:
    format: str
    mark: str  # is sought in the keys of the file's first lines, and in its first line as it is
    section: str = ""  # the title of the table, in a file of several
    header_rows: int = 1
    unnamed: Sequence[str] = ()  # the names to give columns that have none, by their number
    ragged: bool = False  # slower columns end early
    file_per_signal: bool = False
    label: str = ""  # finds the sensor's label in the file's name
    sensor_column: str = ""  # says which sensor a row is of
    sites: dict[str, str] = field(default_factory=dict)  # other sensors are read only if asked for
    anatomical: bool = False
    note: str = ""

    # A signal's times are in the nearest such column to its left. Without one, its rate counts.
    time: Sequence[str] = ()
    time_unit: str = ""
    local_time: str = ""  # a column that shows the zone of times since 1970
    # Whether separate files' times in seconds are on one clock; "local" counts from 1970 in local time.
    clock: Literal["shared", "own", "unknown", "local"] = "shared"
    events: bool = False  # a table beside the signals says when recording started and paused
    frames: Sequence[str] = ()
    first_frame: int = 0
    period_s: float = 0.0  # every rate is a whole number of samples in this time, and is written rounded

    # Expressions for what the lines above the table state.
    rate: str = ""
    start: str = ""
    date_order: str = ""
    zone: str = ""
    location: str = ""

    # Angles are in degrees, Euler angles are about z, y and x in turn, and quaternions are scalar first.
    acc: Sequence[str] = ()
    gyr: Sequence[str] = ()
    mag: Sequence[str] = ()
    quaternion: Sequence[str] = ()
    rotation_vector: Sequence[str] = ()
    euler: Sequence[str] = ()
    world_acc: Sequence[str] = ()  # in world axes and without gravity
    acc_unit: str = ""  # unless the file states one
    gyr_unit: str = ""
    without_gravity: str = ""
    faded_end: bool = False  # resampling has mixed the last row with zeros
    unused: dict[str, str] = field(default_factory=dict)

    @property
    def patterns(self) -> list[tuple[str, str]]:
        """Each kind of signal with a pattern for it, best first."""
        return [(kind, pattern) for entry, kind in _KINDS.items() for pattern in getattr(self, entry)]


@dataclass(frozen=True)
class Unusable:
    mark: str
    kind: str
    remedy: str


@cache
def known() -> tuple[list[Layout], list[Unusable]]:
    entries = tomllib.loads(Path(__file__).with_name("layouts.toml").read_text(encoding="utf-8"))
    return [Layout(**own) for own in entries["layout"]], [Unusable(**own) for own in entries["unusable"]]


@cache
def expressions(pattern: str) -> list[re.Pattern[str]]:
    """One for each axis, to be matched against NAME/KEY."""
    any_name = "(?:[^/]*/)?" if "/" in pattern else "[^/]*/"
    whole = f"{any_name}(?:{pattern})".replace("SENSOR", "(?P<sensor>[^/]+?)")
    whole = whole.replace("UNIT", f"(?:_(?P<unit>{_UNIT}))?")
    axes = _AXES.search(whole)
    return [re.compile(_AXES.sub(axis, whole)) for axis in (axes[1].split(",") if axes else [""])]
