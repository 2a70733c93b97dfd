"""GENEActiv's .bin, which is text: a header, then pages of 300 samples in hex."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import chain

import numpy as np

from trunkml.arrays import FloatArray
from trunkml.errors import InputError, Notice
from trunkml.io import units
from trunkml.io.devices import Device, Stream
from trunkml.io.files import File
from trunkml.io.formats.loggers.packing import twelve_bit_axes
from trunkml.io.formats.wearables import Logger, logger_for, zone_s
from trunkml.io.settings import MAX_RATE_HZ, MIN_RATE_HZ, ReadSettings
from trunkml.wording import counted

FORMAT = "GENEActiv bin"
_PAGE_START = b"Recorded Data"
_TIME = re.compile(rb"Page Time:(\d{4})-(\d+)-(\d+) (\d+):(\d+):(\d+)[:.,](\d{3})")
_SAMPLE_DIGITS, _PAGE_ROWS = 12, 300
_PAGE_BYTES = 3800


def fits(file: File) -> bool:
    return b"Device Identity" in file.start[:40] and b"x gain:" in file.start[:5000]


def read(file: File, settings: ReadSettings) -> list[Device]:
    header = file.start.partition(_PAGE_START)[0].decode("latin-1").replace("\0", "")
    facts = dict(line.partition(":")[::2] for line in header.splitlines())
    try:
        rate_hz = float(facts["Measurement Frequency"].replace(",", ".").replace("Hz", ""))
        gain, offset = (
            np.array([float(facts[f"{axis} {name}"]) for axis in "xyz"]) for name in ("gain", "offset")
        )
        if not (MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ and gain.all()):
            raise ValueError
    except (KeyError, ValueError):
        raise InputError(
            "its header lacks the rate or the calibration", "Extract it again.", file.shown
        ) from None
    serial = facts.get("Device Unique Serial Code", "").strip()
    logger = logger_for(file, FORMAT, facts.get("Device Location Code", ""), serial)
    logger.likely_rows = file.stored_bytes / _PAGE_BYTES * _PAGE_ROWS
    streams = (
        Stream(time_s, {"acc_ms2": (100 * counts - offset) / gain * units.ACCELERATION["g"]})
        for time_s, counts in _counts(file, logger, rate_hz)
    )
    return [logger.start(streams, utc_offset_s=zone_s(facts.get("Time Zone", "")))]


def _counts(file: File, logger: Logger, rate_hz: float) -> Iterator[tuple[FloatArray, FloatArray]]:
    rest, damaged = b"", -1  # the header is no page
    for chunk in chain(file.chunks(), [_PAGE_START]):
        *texts, rest = (rest + chunk).split(_PAGE_START)
        pages = [page for text in texts if (page := _page(text))]
        damaged += len(texts) - len(pages)
        rest = rest[-10 * _PAGE_BYTES :]
        if pages:
            time_s = [start_s + np.arange(2 * len(own) // _SAMPLE_DIGITS) / rate_hz for start_s, own in pages]
            samples = np.frombuffer(b"".join(own for _, own in pages), np.uint8)
            yield np.concatenate(time_s), twelve_bit_axes(samples[None], _SAMPLE_DIGITS)
    if damaged > 0:
        message = f"{counted(damaged, 'page')} of samples damaged or cut off, and left out"
        logger.notices.append(Notice("damaged", message))


def _page(text: bytes) -> tuple[float, bytes] | None:
    stamp, digits = _TIME.search(text), text.rstrip(b"\0\r\n ").rpartition(b"\n")[2]
    if not stamp or len(digits) % _SAMPLE_DIGITS:
        return None
    year, month, day, hour, minute, second, milliseconds = map(int, stamp.groups())
    try:
        start = datetime(year, month, day, hour, minute, second, 1000 * milliseconds, UTC)
        return start.timestamp(), bytes.fromhex(digits.decode())
    except ValueError:
        return None
