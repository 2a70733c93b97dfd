"""Recognising each file by its contents, and handing it to its reader."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path

import pandas as pd

from trunkml.errors import InputError, Notice
from trunkml.io import recording_table, unreadable
from trunkml.io.devices import SIGNAL_WORDS, Device
from trunkml.io.files import File, files_in, single_file, stem
from trunkml.io.formats import apdm, bvh, dot_server, mapped, mvnx, opensim, sensor_logger, ximu3, xsens
from trunkml.io.formats.columns import grouped
from trunkml.io.formats.layouts import clocks, finding, reading
from trunkml.io.formats.loggers import cwa, geneactiv, gt3x, movesense, movisens, sens, witmotion
from trunkml.io.mapping import ColumnMapping
from trunkml.io.settings import ReadSettings
from trunkml.io.tables.header import Header, Sheet

# Reading is put off, so that one file of a trial can learn its rate from another.
Reader = Callable[[ReadSettings], list[Device]]

_LOGGERS = (cwa, geneactiv, sens)
_NOT_TABLES = (mvnx, *_LOGGERS, bvh, movesense, witmotion)
_BUNDLES = (gt3x, movisens)
_ONE_FILE_FORMATS = (opensim, apdm, dot_server, xsens)
_FOLDER_FORMATS = (ximu3, sensor_logger)
_EVENTS = Path("meta", "time.csv")
_LOOKS_LIKE = {
    "acc_ms2": re.compile(r"(^|_)acc[a-z]*(_\w+)?_x(_|$)"),
    "gyr_rads": re.compile(r"(^|_)gyr[a-z]*(_\w+)?_x(_|$)"),
    "quaternion": re.compile(r"(^|_)quat[a-z]*(_\w+)?_w(_|$)"),
}


def with_companions(path: Path) -> list[Path]:
    """Where an export has a file for each signal, one of them stands for the others too."""
    with suppress(OSError, InputError):  # the reader will say what is wrong
        if path.is_file():
            return [path, *(movisens.companions(path) or _other_streams(path) or _other_signals(path))]
    return [path]


def _other_streams(path: Path) -> list[Path]:
    names = (*ximu3.COMPANIONS, *sensor_logger.COMPANIONS)
    if path.name.lower() not in names or not _folder_header(Sheet(single_file(path))):
        return []
    return sorted(other for other in path.parent.iterdir() if other.name.lower() in names and other != path)


def _other_signals(path: Path) -> list[Path]:
    events = path.parent / _EVENTS
    if events.is_file():  # all of a phyphox folder is one recording
        others = [events, *sorted(other for other in path.parent.glob("*.csv") if other != path)]
    else:
        others = reading.siblings(path)
    found = finding.find(Sheet(single_file(path))) if others else None
    return others if found and found.layout.file_per_signal else []


def is_logger_file(path: Path) -> bool:
    return any(module.fits(single_file(path)) for module in _LOGGERS)


def is_no_table(file: File) -> bool:
    """Whether a file is a recording of another kind than a table."""
    return any(module.fits(file) for module in _NOT_TABLES)


def readers_for(source: Path | pd.DataFrame, mapping: ColumnMapping | None, stack: ExitStack) -> list[Reader]:
    """A reader for each export in a file, folder, zip or frame; files of other kinds are passed over."""
    if mapping and any(mapping.files):
        return [reader_of_files([source], mapping, stack)]
    if isinstance(source, pd.DataFrame):
        sheet = Sheet(source)
        if not mapping and (found := finding.find(sheet)):
            return [partial(reading.read, reading.Export([found], "sensor"))]
        if reader := _table_reader(sheet, "sensor", mapping):
            return [reader]
        raise mapped.missing_column(sheet, mapping) if mapping else unreadable.what_table(sheet)
    files = files_in(source, stack)
    is_single = len(files) == 1 and files[0].member is None and files[0].path == source
    if is_single and not mapping:
        files += [File(path, path.stat().st_size) for path in with_companions(source)[1:] if path.is_file()]
    sheets: dict[File, Sheet] = {}
    if readers := list(_readers(files, mapping, sheets)):
        return readers
    raise _nothing_found(source, files, sheets, mapping)


def reader_of_files(
    sources: Sequence[Path | pd.DataFrame], mapping: ColumnMapping, stack: ExitStack
) -> Reader:
    """For a mapping that names a file for each signal."""
    paths = [source for source in sources if isinstance(source, Path)]
    sheets = [Sheet(file) for path in paths for file in files_in(path, stack)]
    headers = mapped.find_headers(sheets, mapping, str(paths[0]) if paths else "DataFrame")
    return partial(mapped.read, headers, mapping)


def _readers(files: list[File], mapping: ColumnMapping | None, sheets: dict[File, Sheet]) -> Iterator[Reader]:
    """`sheets` is filled with those that were looked at."""
    bundles = (
        {} if mapping else {key: own for module in _BUNDLES for key, own in module.readers(files).items()}
    )
    yield from bundles
    streams: dict[Path, dict[File, Header]] = {}
    exports: dict[File, finding.Found] = {}
    for file in (file for file in files if not any(file in own for own in bundles.values())):
        if module := next((module for module in _NOT_TABLES if module.fits(file)), None):
            yield partial(module.read, file)
            continue
        if len(files) > 1 and unreadable.is_other_kind(file):
            continue
        sheets[file] = sheet = Sheet(file)
        if not mapping and (header := _folder_header(sheet)):
            streams.setdefault(file.location.parent, {})[file] = header
        elif not mapping and (found := finding.find(sheet)):
            exports[file] = found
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
    yield from _export_readers(exports, sheets)


def _export_readers(exports: dict[File, finding.Found], sheets: dict[File, Sheet]) -> Iterator[Reader]:
    def recording(file: File) -> tuple[object, Path, str]:
        layout, folder = exports[file].layout, file.location.parent
        if layout.events and any(other.location == folder / _EVENTS for other in sheets):
            return layout, folder, ""
        return layout, folder, reading.without_signal(file.name) if layout.file_per_signal else file.name

    for (_, folder, name), own in grouped(exports, recording).items():
        beside = (file for file in sheets if file in own or file.location == folder / _EVENTS)
        headers = (clocks.events_header(sheets[file]) for file in beside if exports[own[0]].layout.events)
        export = reading.Export(
            [exports[file] for file in own], stem(name or folder.name), next(filter(None, headers), None)
        )
        yield partial(reading.read, export)


def _table_reader(sheet: Sheet, label: str, mapping: ColumnMapping | None) -> Reader | None:
    if mapping:
        header = mapped.find_header(sheet, mapping)
        return partial(mapped.read, {"": header}, mapping) if header else None
    for module in _ONE_FILE_FORMATS:
        if header := sheet.find(module.is_header):
            return partial(module.read, header, label)
    # A vendor's columns can look in part like a recording table's.
    if (header := sheet.find(recording_table.is_header)) and not finding.unusable(sheet):
        return partial(_read_recording_table, header, label)
    return None


def _read_recording_table(header: Header, label: str, settings: ReadSettings) -> list[Device]:
    devices = recording_table.read(header, label, settings)
    said = " ".join(notice.message for notice in devices[0].notices)
    for signal, pattern in _LOOKS_LIKE.items():
        like = [title for title, key in zip(header.titles, header.keys, strict=True) if pattern.search(key)]
        if like and SIGNAL_WORDS[signal] not in said and not any(own.stream_of(signal) for own in devices):
            message = f"column {like[0]} was not read; rename the {SIGNAL_WORDS[signal]}, or use --mapping"
            for device in devices:
                device.notices.append(Notice("left_out", message))
    return devices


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


def _nothing_found(
    source: Path, files: list[File], sheets: dict[File, Sheet], mapping: ColumnMapping | None
) -> InputError:
    if error := unreadable.by_ending(source.name, str(source)):
        return error
    if len(files) == 1:
        file, sheet = files[0], sheets[files[0]]
        if mapping:
            return unreadable.what_file(file, sheet) or mapped.missing_column(sheet, mapping)
        error = unreadable.what_file(file, sheet) or unreadable.what_export(file, sheet)
        return error or unreadable.what_table(sheet)
    named = (
        unreadable.by_ending(file.name, file.shown) or finding.unusable(own) for file, own in sheets.items()
    )
    return next(filter(None, named), None) or InputError(
        f"no recording among its {len(files)} files",
        "Inspect one of them to see why, or use --mapping.",
        source,
    )
