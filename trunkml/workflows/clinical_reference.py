"""Reading the reference of a clinical protocol: a table of its own curves, or optical markers."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from trunkml.errors import InputError, Notice
from trunkml.io.formats import optical
from trunkml.io.reference import holds_markers, read_markers
from trunkml.io.settings import ReadSettings
from trunkml.io.tables.numbers import read_numbers
from trunkml.io.tables.records import open_sheet
from trunkml.recording import Markers

Reference: TypeAlias = str | PathLike[str] | pd.DataFrame


def read_curves(source: Reference | None, names: Sequence[str]) -> tuple[pd.DataFrame | None, list[Notice]]:
    """`time_s` and whichever of the named columns there are, with what was doubtful in reading them."""
    if source is None:
        return None, []
    sheet = open_sheet(source)
    header = sheet.find(lambda header: any(map(header.has, names)))
    if header is None:
        closest = sheet.closest(["time_s"])
        raise closest.error(
            f"the reference has none of this protocol's curves (found: {closest.listing})",
            f"Give a table of time_s and any of {', '.join(names)}.",
        )
    indexes = {"time_s": header.index("time_s", "Add the time in seconds, on the recording's clock.")}
    indexes |= {name: header.index(name) for name in names if header.has(name)}
    numbers = read_numbers(header, ([index] for index in indexes.values()), None)
    table = pd.DataFrame({name: numbers.column(index) for name, index in indexes.items()}).dropna(
        subset="time_s"
    )
    if (table["time_s"].diff() <= 0).any():
        raise InputError(
            "time_s does not rise from row to row", "Give one trial, in order of time.", sheet.shown
        )
    return table, [Notice(notice.code, f"reference: {notice}") for notice in numbers.notices]


def read_curves_or_markers(
    source: Reference | None, names: Sequence[str], read: ReadSettings
) -> tuple[pd.DataFrame | Markers | None, list[Notice]]:
    if source is not None and holds_markers(source if isinstance(source, pd.DataFrame) else Path(source)):
        markers = read_markers(source, read)
        return markers, [Notice("reference", f"reference: {doubt}") for doubt in optical.doubts(markers)]
    return read_curves(source, names)
