"""movisens, in the Unisens format: unisens.xml describes a file of counts for each signal."""

import re
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from trunkml.arrays import FloatArray
from trunkml.errors import InputError, Notice
from trunkml.io import limits, units
from trunkml.io.devices import SIGNAL_WORDS, Device, Stream
from trunkml.io.files import File, damage_reported, stem
from trunkml.io.formats.wearables import Logger
from trunkml.io.settings import MAX_RATE_HZ, MIN_RATE_HZ, ReadSettings
from trunkml.io.tables import cells
from trunkml.io.tables.header import Header
from trunkml.io.tables.pages import pages_of
from trunkml.io.tables.parser import Parser

FORMAT = "movisens"
_INDEX = "unisens.xml"
_SIGNALS = {"acc": "acc_ms2", "angularrate": "gyr_rads", "mag": "mag"}
_TYPES = {"float": "float32", "double": "float64"}
_AGAIN = "Copy the whole folder again."


def companions(path: Path) -> list[Path]:
    """The other files of the recording that this one is part of."""
    if (
        not (path.name == _INDEX or stem(path.name).lower() in _SIGNALS)
        or not path.with_name(_INDEX).is_file()
    ):
        return []
    others = (other for other in sorted(path.parent.iterdir()) if other != path)
    return [other for other in others if other.name == _INDEX or stem(other.name).lower() in _SIGNALS]


def readers(files: Sequence[File]) -> dict[partial[list[Device]], list[File]]:
    """A reader for each recording among these files, with the files that are its own."""
    found = {}
    for index in (file for file in files if file.name == _INDEX):
        own = [file for file in files if file.location.parent == index.location.parent]
        found[partial(_read, index, {file.name.lower(): file for file in own})] = own
    return found


def _read(index: File, files: dict[str, File], settings: ReadSettings) -> list[Device]:
    text = index.contents(limits.MAX_SMALL_FILE_BYTES)
    if b"<!DOCTYPE" in text.replace(b"\0", b""):
        raise InputError("the file declares XML entities, which are not expanded", _AGAIN, index.shown)
    with damage_reported(_INDEX, index.shown):
        root = ElementTree.fromstring(text)
        start = datetime.fromisoformat(root.get("timestampStart", "2000-01-01"))
        facts = {own.get("key"): own.get("value", "") for own in root.iterfind(".//{*}customAttribute")}
        logger = Logger(stem(index.location.parent.name), FORMAT, index.shown, [])
        logger.location, logger.aliases = (
            facts.get("sensorLocation", ""),
            (facts.get("sensorSerialNumber", "-"),),
        )
        sources = {}
        for entry in root.iterfind("{*}signalEntry"):
            name = entry.get("id", "")
            signal = _SIGNALS.get(stem(name).lower()) or _SIGNALS.get(entry.get("contentClass", "").lower())
            if signal is None or signal in sources or len(entry.findall("{*}channel")) != 3:
                continue
            if file := files.get(name.lower()):
                sources[signal] = _source(file, entry, signal, start.replace(tzinfo=UTC).timestamp())
                logger.likely_rows = float(root.get("duration", 0)) * float(entry.attrib["sampleRate"])
            else:
                logger.notices.append(Notice("left_out", f"the {SIGNAL_WORDS[signal]}'s file is missing"))
    if "acc_ms2" not in sources:
        raise InputError("this movisens recording has no file of acceleration", _AGAIN, index.shown)
    offset = start.utcoffset()
    ordered = [sources[signal] for signal in _SIGNALS.values() if signal in sources]
    return [logger.start(*ordered, utc_offset_s=None if offset is None else offset.total_seconds())]


def _source(file: File, entry: ElementTree.Element, signal: str, start_s: float) -> Iterator[Stream]:
    rate_hz, baseline = float(entry.attrib["sampleRate"]), float(entry.get("baseline", 0))
    unit = cells.key(entry.get("unit", ""))
    size = units.OF_SIGNAL[signal].get(unit) if signal in units.OF_SIGNAL else 1.0
    if size is None or not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        cause = f"the {SIGNAL_WORDS[signal]} has the unit {unit!r} at {rate_hz:g} Hz"
        raise InputError(cause, f"Correct its entry in {_INDEX}.", file.shown)
    size *= float(entry.get("lsbValue", 1))
    if (binary := entry.find("{*}binFileFormat")) is not None:
        kind = entry.attrib["dataType"].lower()
        is_big = binary.get("endianess", "").upper() == "BIG"
        blocks = _binary(file, np.dtype(_TYPES.get(kind, kind)).newbyteorder(">" if is_big else "<"))
    elif entry.find("{*}csvFileFormat") is not None:
        blocks = _text(file)
    else:
        raise InputError("this movisens signal is stored as XML", "Convert it to bin or csv.", file.shown)

    def streams() -> Iterator[Stream]:
        rows = 0
        for counts in blocks:
            yield Stream(
                start_s + (rows + np.arange(len(counts))) / rate_hz, {signal: (counts - baseline) * size}
            )
            rows += len(counts)

    return streams()


def _binary(file: File, kind: np.dtype) -> Iterator[FloatArray]:
    for data in file.records(3 * kind.itemsize):
        yield np.frombuffer(data, kind).reshape(-1, 3).astype(float)


def _text(file: File) -> Iterator[FloatArray]:
    for page in pages_of(file):
        delimiter = re.search("[;\t]", "".join(page.head[:1]))
        header = Header(page, -1, delimiter[0] if delimiter else ",", tuple("xyz"), 0)
        for columns, _ in Parser(header, [0, 1, 2], None, False, False).blocks():
            yield np.column_stack(columns)
