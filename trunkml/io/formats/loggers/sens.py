"""SENS motion's .bin: big-endian records of a 48-bit time in ms since 1970, and three counts."""

from collections.abc import Iterator

import numpy as np

from trunkml.arrays import FloatArray
from trunkml.io import units
from trunkml.io.devices import Device, Stream, Timebase
from trunkml.io.files import File
from trunkml.io.formats.wearables import logger_for
from trunkml.io.settings import ReadSettings

FORMAT = "SENS bin"
_RECORD = np.dtype([("high", ">u2"), ("low", ">u4"), ("counts", ">i2", 3)])
_COUNTS_PER_G = 128
_LIKELY_S = (1.4e9, 4e9)
_CHECKED = 20


def fits(file: File) -> bool:
    """The file has no header, so its first times must tell."""
    if len(file.start) < _CHECKED * _RECORD.itemsize:
        return False
    time_s = _times_s(np.frombuffer(file.start, _RECORD, _CHECKED))
    return bool(
        _LIKELY_S[0] < time_s.min() < time_s.max() < _LIKELY_S[1] and 0 < np.median(np.diff(time_s)) < 1
    )


def read(file: File, settings: ReadSettings) -> list[Device]:
    logger = logger_for(file, FORMAT)
    logger.timebase, logger.likely_rows = Timebase("epoch"), file.stored_bytes / _RECORD.itemsize
    return [logger.start(_streams(file))]


def _streams(file: File) -> Iterator[Stream]:
    for data in file.records(_RECORD.itemsize):
        records = np.frombuffer(data, _RECORD)
        yield Stream(
            _times_s(records), {"acc_ms2": records["counts"] * (units.ACCELERATION["g"] / _COUNTS_PER_G)}
        )


def _times_s(records: np.ndarray) -> FloatArray:
    return (records["high"] * 2.0**32 + records["low"]) / 1000
