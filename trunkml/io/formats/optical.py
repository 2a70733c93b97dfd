"""Optical markers from C3D, TRC or a table, brought to metres with z up."""

import re
from itertools import product

import numpy as np
import pandas as pd

from trunkml.arrays import FloatArray, finite_rows, row_norms
from trunkml.errors import InputError
from trunkml.io import times, units
from trunkml.io.files import File
from trunkml.io.formats import c3d, marker_exports
from trunkml.io.formats.marker_paths import Paths, from_columns, public_labels
from trunkml.io.settings import ReadSettings
from trunkml.io.tables import cells
from trunkml.io.tables.header import Header, Sheet, split
from trunkml.io.tables.numbers import read_numbers
from trunkml.kinematics import rotations
from trunkml.kinematics.markers.landmarks import SEGMENT_LANDMARKS, find_landmarks
from trunkml.recording import Markers

_ROUNDED_TIME_S = 0.0051  # TRC times can have as few as two decimals
_SURE_EVIDENCE = "the thorax is above the pelvis along it"
_AXIS_COLUMN = re.compile(r"(.+)_x((?:_(?:m|cm|mm))?)")
_NOT_A_MARKER = re.compile(r"(^|_)(acc|gyr|mag|quat|euler|orientation|velocity|field|cop|force)[a-z]*$")
# How far a person's markers spread; the three ranges follow on from each other.
_SPREAD_M = {"m": (0.1, 6.0), "cm": (0.06, 2.5), "mm": (0.25, 6.0)}


def has_markers(source: File | pd.DataFrame, sheet: Sheet) -> bool:
    if isinstance(source, File) and c3d.is_c3d(source):
        return True
    if marker_exports.reader_for(sheet):
        return True
    return sheet.find(lambda header: _is_trc(header) or _is_marker_table(header)) is not None


def read(source: File | pd.DataFrame, settings: ReadSettings) -> Markers:
    sheet = Sheet(source)
    if isinstance(source, File) and c3d.is_c3d(source):
        paths = _from_c3d(source)
    elif reader := marker_exports.reader_for(sheet):
        paths = reader()
    elif header := sheet.find(_is_trc):
        paths = _from_trc(header)
    elif header := sheet.find(_is_marker_table):
        paths = _from_table(header, settings)
    else:
        raise InputError(
            "no optical markers",
            "Give a C3D, TRC, Nexus, Qualisys or Motive file, or columns NAME_x, NAME_y, NAME_z.",
            sheet.shown,
        )
    for values in paths.positions.values():
        values[~finite_rows(values) | ~values.any(axis=1)] = (
            np.nan
        )  # some systems write a lost marker as 0,0,0
    offsets = _offsets(paths)
    if not len(offsets):
        raise InputError("no marker is ever seen", "Export the trial with its trajectories.", sheet.shown)
    scale = _unit_m(paths, offsets, sheet.shown)
    turn = rotations.between(
        rotations.axis_vector(settings.up or _up_axis(paths, offsets, settings, sheet.shown)), rotations.UP
    )
    matrix = np.round(rotations.to_matrix(turn)) * scale
    return Markers(
        paths.time_s,
        {label: values @ matrix.T for label, values in paths.positions.items()},
        source.name if isinstance(source, File) else "markers",
        paths.format,
        tuple(paths.assumptions),
    )


def doubts(markers: Markers) -> list[str]:
    """The assumptions that whoever uses the markers as a reference should check."""
    return [assumption for assumption in markers.assumptions if _SURE_EVIDENCE not in assumption]


def _from_c3d(file: File) -> Paths:
    points = c3d.read(file)
    time_s = (points.first_frame + np.arange(points.positions.shape[1])) / points.rate_hz
    paths = Paths(
        "C3D",
        time_s,
        dict(zip(public_labels(points.labels), points.positions, strict=True)),
        points.unit,
        points.up,
    )
    if points.first_frame:
        paths.assumptions.append(f"The trial was cropped: its first frame keeps its time, {time_s[0]:g} s.")
    return paths


def _is_trc(header: Header) -> bool:
    return header.keys[:2] == ("frame", "time") and any("datarate" in line.lower() for line in header.above)


def _from_trc(header: Header) -> Paths:
    row = next(row for row, line in enumerate(header.above) if "datarate" in line.lower())
    names, values = (split(line, header.delimiter) for line in header.page.head[row : row + 2])
    facts = dict(zip(map(cells.key, names), values, strict=False))
    # The header's counts can be wrong, and some writers do not leave two empty cells after a label.
    named = [(index, name) for index, name in enumerate(header.titles) if name and index > 1]
    in_place = all(index % 3 == 2 for index, _ in named)
    firsts = [index if in_place else 2 + 3 * count for count, (index, _) in enumerate(named)]
    columns = {
        label: [first, first + 1, first + 2]
        for label, first in zip(public_labels(name for _, name in named), firsts, strict=True)
    }
    titles = {index: label for label, indexes in columns.items() for index in indexes}
    parts = Header(
        header.page,
        header.row,
        header.delimiter,
        ("Frame#", "Time", *(titles.get(index, "") for index in range(2, max(titles, default=1) + 1))),
    )
    table = read_numbers(parts, [[0], [1], *columns.values()], short_rows=True, long_rows=True)
    frames = times.take_known(table, 0)
    time_s = times.take_known(table, 1) if np.nan_to_num(table.column(1)).any() else np.zeros(len(frames))
    if rate := re.fullmatch(r"0*([1-9]\d*(?:[.,]\d*)?)", facts.get("datarate", "").strip()):
        exact_s = time_s[0] + (frames - frames[0]) / float(rate[1].replace(",", "."))
        if not time_s.any() or np.abs(exact_s - time_s).max() <= _ROUNDED_TIME_S:
            time_s = exact_s
    paths = from_columns("TRC", table, time_s, columns)
    paths.unit = cells.key(facts.get("units", ""))
    return paths


def _marker_columns(header: Header) -> dict[str, list[str]]:
    """Per marker, its three keys."""
    markers = {}
    for title, found in zip(header.titles, map(_AXIS_COLUMN.fullmatch, header.keys), strict=True):
        if found and not _NOT_A_MARKER.search(found[1]):
            keys = [f"{found[1]}_{axis}{found[2]}" for axis in "xyz"]
            if header.has(*keys):
                markers[re.sub(r"(?i)[\W_]+x([\W_]+[cm]?m)?\W*$", "", title)] = keys
    return markers


def _is_marker_table(header: Header) -> bool:
    return len(_marker_columns(header)) >= 3


def _from_table(header: Header, settings: ReadSettings) -> Paths:
    keys = _marker_columns(header)
    columns = dict(zip(public_labels(keys), map(header.indexes, keys.values()), strict=True))
    time = times.find_time(header)
    table = read_numbers(header, columns.values(), times.require_time(header, time, settings.rate_hz))
    assumptions: list[str] = []
    time_s, timebase = times.take_times(table, time, settings.rate_hz, assumptions)
    stated = {
        header.keys[own[0]].rpartition("_x")[2].strip("_") or header.unit(own[0]) for own in columns.values()
    }
    if len(stated) > 1:
        raise header.error(
            "the markers are not all in one unit", "End every name in _m, or every name in _mm."
        )
    paths = from_columns(
        "marker table", table, time_s if timebase.kind == "seconds" else time_s - time_s[0], columns
    )
    paths.unit = stated.pop()
    paths.assumptions += assumptions
    return paths


def _offsets(paths: Paths) -> FloatArray:
    """Sightings of markers, from the middle of the markers in their frame."""
    every = 1 + len(paths.time_s) // 2000
    cloud = np.array([values[::every] for values in paths.positions.values()]).reshape(
        -1, len(paths.time_s[::every]), 3
    )
    cloud = cloud[:, np.isfinite(cloud[..., 0]).any(axis=0)]
    if not cloud.size:
        return np.empty((0, 3))
    offsets = (cloud - np.nanmedian(cloud, axis=0)).reshape(-1, 3)
    return offsets[finite_rows(offsets)]


def _unit_m(paths: Paths, offsets: FloatArray, shown: str) -> float:
    spread = 2 * float(np.percentile(row_norms(offsets), 90))
    stated = units.LENGTH.get(paths.unit)
    if stated and (not spread or 0.02 < spread * stated < 30):
        return stated
    for unit, (least_m, most_m) in _SPREAD_M.items():
        if least_m <= spread * units.LENGTH[unit] <= most_m:
            said = f"says {paths.unit}" if stated else "states no unit"
            paths.assumptions.append(f"The file {said}; {unit} is taken, in which the markers span a person.")
            return units.LENGTH[unit]
    raise InputError("the markers do not span a person in m, cm or mm", "Check the export's unit.", shown)


def _up_axis(paths: Paths, offsets: FloatArray, settings: ReadSettings, shown: str) -> str:
    """Laboratories have y or z up, and neither format has to say which."""
    try:
        landmarks = find_landmarks(paths.positions, settings.markers)
    except InputError as error:
        raise InputError(error.cause, error.remedy, shown) from None
    rises = [
        paths.positions[landmarks[upper]] - paths.positions[landmarks[lower]]
        for upper, lower in product(SEGMENT_LANDMARKS["thorax"], SEGMENT_LANDMARKS["pelvis"])
        if upper in landmarks and lower in landmarks
    ]
    trunk = rotations.normalise(sum((np.nansum(rise, axis=0) for rise in rises), np.zeros(3)))
    if trunk[1:].max() > 0.7:
        axis, evidence = "+y" if trunk[1] > trunk[2] else "+z", _SURE_EVIDENCE
    elif paths.stated_up:
        axis, evidence = paths.stated_up, "the file displays it so"
    else:
        spreads = np.abs(offsets).mean(axis=0)
        axis, evidence = (
            "+y" if spreads[1] > spreads[2] else "+z",
            "of y and z, the markers spread most along it",
        )
    paths.assumptions.append(f"Up is taken as {axis}, since {evidence}; --up says otherwise.")
    return axis
