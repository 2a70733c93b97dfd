"""Recognising each file by its contents, and handing it to its reader."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import pandas as pd

from trunkml.errors import InputError
from trunkml.io import recording_table
from trunkml.io.devices import Device
from trunkml.io.files import File, files_in, stem
from trunkml.io.formats import apdm, dot_server, mapped, mvnx, opensim, optical, sensor_logger, ximu3, xsens
from trunkml.io.mapping import ColumnMapping
from trunkml.io.settings import ReadSettings
from trunkml.io.tables.header import Header, Sheet

# Reading is put off, so that one file of a trial can learn its rate from another.
Reader = Callable[[ReadSettings], list[Device]]

_ONE_FILE_FORMATS = (opensim, apdm, dot_server, xsens, recording_table)
_FOLDER_FORMATS = (ximu3, sensor_logger)
_OTHER_TABLES = {
    ("subject", "recording"): ("a study table", "Give it to batch, train, evaluate or validate."),
    ("time_s", "flexion_deg"): (
        "a table of angles",
        "Name it as a study's reference, and give the sensors' file.",
    ),
    ("start_s", "end_s"): ("a table of intervals", "Give it as tasks or labels, beside the sensors' file."),
}
_OTHER_FILES = {
    b"\x89HDF": ("an HDF5 file", "Export it as csv."),
    b"\xd0\xcf\x11\xe0": ("an old Excel workbook, or one with a password", "Save it as xlsx or CSV."),
    b"\xfa\xff": ("an Xsens .mtb log", "Export it as text from MT Manager."),
    b"SQLite": ("a database", "Export it as csv."),
    b"<": ("XML or a web page", "Give the sensors' own export."),
    b"{": ("JSON", "Export it as csv."),
    b"[": ("JSON", "Export it as csv."),
    b"%PDF": ("a PDF", "Give the sensors' own export."),
    b"MATLAB": ("a MATLAB file", "Save it as csv."),
}


def with_companions(path: Path) -> list[Path]:
    """One stream of a phone or an x-IMU3 stands for its folder's others too."""
    names = (*ximu3.COMPANIONS, *sensor_logger.COMPANIONS)
    if path.name.lower() not in names or not path.is_file():
        return [path]
    return [
        path,
        *sorted(other for other in path.parent.iterdir() if other.name.lower() in names and other != path),
    ]


def readers_for(source: Path | pd.DataFrame, mapping: ColumnMapping | None, stack: ExitStack) -> list[Reader]:
    """A reader for each export in a file, folder, zip or frame; files of other kinds are passed over."""
    if isinstance(source, pd.DataFrame):
        sheet = Sheet(source)
        if reader := _table_reader(sheet, "sensor", mapping):
            return [reader]
        raise _unrecognised_table(sheet, mapping)
    files = files_in(source, stack)
    is_single = len(files) == 1 and files[0].member is None and files[0].path == source
    if is_single and not mapping and _folder_header(Sheet(files[0])):
        files += [File(path, path.stat().st_size) for path in with_companions(source)[1:] if path.is_file()]
    readers = list(_readers(files, mapping))
    if readers:
        return readers
    if len(files) == 1:
        raise _unrecognised(files[0], mapping)
    raise InputError(
        f"no recording among its {len(files)} files",
        "Inspect one of them to see why, or use --mapping.",
        source,
    )


def _readers(files: Sequence[File], mapping: ColumnMapping | None) -> Iterator[Reader]:
    streams: dict[Path, dict[File, Header]] = {}
    for file in files:
        if mvnx.is_mvnx(file):
            yield partial(mvnx.read, file)
            continue
        if len(files) > 1 and file.start.startswith(tuple(_OTHER_FILES)):
            continue
        sheet = Sheet(file)
        if not mapping and (header := _folder_header(sheet)):
            streams.setdefault(file.location.parent, {})[file] = header
        elif reader := _table_reader(sheet, stem(file.name), mapping):
            yield reader
        elif len(files) > 1 and sheet.find(lambda header: header.has("subject", "recording")):
            raise InputError(
                "this folder holds a study, not one recording",
                "Give one of its recordings, or use batch.",
                file.location.parent if file.member else file.path.parent,
            )
    for folder, headers in streams.items():
        neighbours = [file for file in files if file.location.parent == folder]
        yield partial(_read_folder, headers, stem(folder.name), neighbours)


def _table_reader(sheet: Sheet, label: str, mapping: ColumnMapping | None) -> Reader | None:
    if mapping:
        header = mapped.find_header(sheet, mapping)
        return partial(mapped.read, header, mapping) if header else None
    for module in _ONE_FILE_FORMATS:
        if header := sheet.find(module.is_header):
            return partial(module.read, header, label)
    return None


def _folder_header(sheet: Sheet) -> Header | None:
    return sheet.find(lambda header: any(module.is_header(header) for module in _FOLDER_FORMATS))


def _read_folder(
    headers: dict[File, Header], folder: str, neighbours: list[File], _: ReadSettings
) -> list[Device]:
    phone = {file: header for file, header in headers.items() if sensor_logger.is_header(header)}
    other = [header for file, header in headers.items() if file not in phone]
    return [
        *([sensor_logger.read(phone, folder, neighbours)] if phone else []),
        *([ximu3.read(other, folder, neighbours)] if other else []),
    ]


def _unrecognised(file: File, mapping: ColumnMapping | None) -> InputError:
    for start, (kind, remedy) in _OTHER_FILES.items():
        if file.start.startswith(start):
            return InputError(f"this is {kind}, which cannot be read", remedy, file.shown)
    if not mapping and optical.has_markers(file):
        return InputError(
            "these are optical markers, not a sensor recording",
            "Name the file as a study's reference.",
            file.shown,
        )
    return _unrecognised_table(Sheet(file), mapping)


def _unrecognised_table(sheet: Sheet, mapping: ColumnMapping | None) -> InputError:
    if mapping:
        return mapped.missing_column(sheet, mapping)
    for keys, (kind, remedy) in _OTHER_TABLES.items():
        if sheet.closest(keys).has(*keys):
            return InputError(f"this is {kind}, not a recording", remedy, sheet.shown)
    header = sheet.closest(["time_s"])
    return header.error(
        f"no sensor columns such as thorax_qw or pelvis_acc_x_ms2, and not a known export "
        f"(found: {header.listing})",
        "Rename the columns, or describe them with --mapping FILE.",
    )
