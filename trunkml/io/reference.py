"""References: tables of angles, and optical markers from which angles follow."""

import os
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from trunkml.arrays import FloatArray
from trunkml.errors import InputError
from trunkml.io import recording_table, times
from trunkml.io.detect import is_no_table
from trunkml.io.devices import Timebase
from trunkml.io.files import File, memory_reported, single_file
from trunkml.io.formats import optical
from trunkml.io.formats.layouts import finding
from trunkml.io.settings import ReadSettings
from trunkml.io.tables.header import Header, Sheet
from trunkml.io.tables.numbers import read_numbers
from trunkml.kinematics.markers.segments import reference_angles
from trunkml.recording import ANGLES, RELATIVE_ANGLES, Markers, Recording

_LARGEST_ANGLE_DEG = 360.0


def read_markers(
    source: str | PathLike[str] | pd.DataFrame, settings: ReadSettings = ReadSettings()
) -> Markers:
    """Read an optical export, or a table with columns NAME_x, NAME_y and NAME_z, as metres with z up."""
    opened = _opened(source)
    with memory_reported(_shown(opened)):
        return optical.read(opened, settings)


def read_reference(
    source: str | PathLike[str] | pd.DataFrame,
    settings: ReadSettings = ReadSettings(),
    *,
    neutral_s: tuple[float, float] | None = None,
    convention: str = "tilt-twist",
    recording: Recording | None = None,
) -> pd.DataFrame:
    """`time_s` and reference angles, from a table of them or from optical markers.

    Angles from markers follow `convention` and are zero in `neutral_s`, which is found if not given.
    Clock times are placed on the time axis of `recording`. Warnings are in the result's `attrs["warnings"]`.
    """
    opened = _opened(source)
    sheet = Sheet(opened)
    header = sheet.find(lambda header: any(map(header.has, ANGLES)))
    if header:
        return _angle_table(header, recording)
    if not optical.has_markers(opened, sheet):
        if error := finding.unusable(sheet):
            raise error
        closest = sheet.closest(["time_s"])
        raise closest.error(
            f"no column flexion_deg, and no markers (found: {closest.listing})",
            f"A reference is a C3D or TRC file, or a table of time_s, {', '.join(RELATIVE_ANGLES)}.",
        )
    markers = read_markers(source, settings)
    try:
        angles = reference_angles(markers, settings.markers, neutral_s, convention)
    except InputError as error:
        raise InputError(error.cause, error.remedy, sheet.shown, error.place) from None
    angles.attrs["warnings"] += tuple(f"reference: {doubt}" for doubt in optical.doubts(markers))
    return angles


def holds_markers(source: Path | pd.DataFrame) -> bool:
    """Whether a source has optical markers, and no sensor columns beside them."""
    if isinstance(source, Path) and not os.path.isfile(source):  # noqa: PTH113 (it never raises)
        return False
    opened = _opened(source)
    if isinstance(opened, File) and is_no_table(opened):
        return False
    sheet = Sheet(opened)
    if finding.find(sheet) or sheet.find(recording_table.is_header):
        return False
    return optical.has_markers(opened, sheet)


def _opened(source: str | PathLike[str] | pd.DataFrame) -> File | pd.DataFrame:
    return source if isinstance(source, pd.DataFrame) else single_file(Path(source))


def _shown(opened: File | pd.DataFrame) -> str:
    return opened.shown if isinstance(opened, File) else "DataFrame"


def _angle_table(header: Header, recording: Recording | None) -> pd.DataFrame:
    names = [name for name in ANGLES if name in RELATIVE_ANGLES or header.has(name)]
    indexes = {name: header.index(name, "Add it; leave it empty if it was not measured.") for name in names}
    # The rate that is given is the sensors', which an optical system seldom shares.
    time = times.find_time(header) or times.TimeColumn(header.index("time_s", "Add the time in seconds."))
    table = read_numbers(header, ([index] for index in indexes.values()), time.index)
    remarks: list[str] = []
    time_s, timebase = times.take_times(table, time, None, remarks)
    for index in indexes.values():
        wild = np.flatnonzero(np.abs(table.column(index)) > _LARGEST_ANGLE_DEG)
        if len(wild):
            cause = f"{table.column(index)[wild[0]]:g} is not an angle in degrees"
            raise table.error(wild[0], cause, "Leave the cell empty where the angle is unknown.", index)
    stream = times.rising_stream(
        table, time_s, {name: table.take([index]) for name, index in indexes.items()}
    )
    empty = np.full((len(stream.time_s), 1), np.nan)
    columns = {name: stream.signals.get(name, empty)[:, 0] for name in names}
    angles = pd.DataFrame({"time_s": _on_recording(stream.time_s, timebase, recording, remarks), **columns})
    angles.attrs["warnings"] = (*remarks, *(f"reference: {notice}" for notice in table.notices))
    return angles


def _on_recording(
    time_s: FloatArray, timebase: Timebase, recording: Recording | None, remarks: list[str]
) -> FloatArray:
    if timebase.kind == "seconds":
        return time_s
    if timebase.kind == "day" and recording is not None and recording.clock_start_s is not None:
        wall_s = times.since_clock_start(time_s, recording)
        return np.round(wall_s - wall_s[0] + times.without_summer_time(wall_s[:1], recording), 6)
    remarks.append("The reference has clock times; its first row is taken as time_s 0.")
    return np.round(time_s - time_s[0], 6)
