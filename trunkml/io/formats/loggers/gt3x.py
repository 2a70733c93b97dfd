"""ActiGraph's gt3x: a zip of info.txt and log.bin, or activity.bin on the oldest devices.

It is decoded here, since actfast passes over the records of the GT9X, and pygt3x is under the GPL.
"""

import re
import struct
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain

import numpy as np

from trunkml.arrays import FloatArray
from trunkml.errors import InputError, Notice
from trunkml.io import units
from trunkml.io.devices import Device, Stream
from trunkml.io.files import File, stem
from trunkml.io.formats.loggers.packing import twelve_bit_axes
from trunkml.io.formats.wearables import Logger, zone_s
from trunkml.io.settings import MAX_RATE_HZ, ReadSettings
from trunkml.io.tables.cells import DAY_S
from trunkml.wording import counted

FORMAT = "ActiGraph gt3x"
_HEAD = struct.Struct("<BBIH")
_MARK = b"\x1e"
_PACKED, _IMU, _PLAIN = 0, 25, 26  # types of record
_TICKS_AT_1970 = 621_355_968 * 10**9
_BLOCK_S = 3600
# Files from before info.txt stated the scale, by the start of the serial number.
_COUNTS_PER_G = {"NEO": 341.0, "CLE": 341.0, "MRA": 341.0, "MOS": 256.0, "TAS": 256.0}
_HELD = "The logger stores nothing while it is still (idle sleep); it is taken to hold its last posture."

Record = tuple[int, int, bytes]  # type, second and payload


def readers(files: Sequence[File]) -> dict[partial[list[Device]], list[File]]:
    """A reader for each recording among these files, with the files that are its own."""
    found = {}
    for info in (file for file in files if file.name == "info.txt" and b"Sample Rate" in file.start):
        own = [file for file in files if file.location.parent == info.location.parent]
        if logs := [file for file in own if file.name in ("log.bin", "activity.bin")]:
            found[partial(_read, info, logs[-1])] = own
    return found


def _read(info: File, log: File, settings: ReadSettings) -> list[Device]:
    text = info.start.decode("utf-8-sig", "replace")
    facts = dict(re.findall(r"(?m)^([\w ]+): *(.*?)\s*$", text.replace("\r", "")))
    serial, shown = facts.get("Serial Number", ""), str(log.path if log.member else log.path.parent)
    try:
        rate_hz, start_s = int(facts["Sample Rate"]), (int(facts["Start Date"]) - _TICKS_AT_1970) / 1e7
        counts_per_g = (
            float(facts.get("Acceleration Scale", "0").replace(",", ".")) or _COUNTS_PER_G[serial[:3]]
        )
        end_s = (int(facts.get("Last Sample Time", 0)) - _TICKS_AT_1970) / 1e7
        if not 0 < rate_hz < MAX_RATE_HZ:
            raise ValueError
    except (KeyError, ValueError):
        raise InputError("its info.txt lacks the rate, start or scale", "Download it again.", shown) from None
    location = f"{facts.get('Side', '')} {facts.get('Limb', '')}"
    logger = Logger(stem(log.location.parent.name), FORMAT, shown, [], aliases=(serial,), location=location)
    logger.likely_rows = max(end_s - start_s, 0) * rate_hz
    is_old = log.name == "activity.bin"
    counts = _unstamped(log, start_s, rate_hz) if is_old else _stamped(log, logger, rate_hz)
    size_ms2 = units.ACCELERATION["g"] / counts_per_g
    streams = (Stream(time_s, {"acc_ms2": own * size_ms2}) for time_s, own in counts)
    return [logger.start(streams, utc_offset_s=zone_s(facts.get("TimeZone", "")))]


def _unstamped(log: File, start_s: float, rate_hz: int) -> Iterator[tuple[FloatArray, FloatArray]]:
    rows = 0
    for data in log.records(9):  # two samples
        counts = _counts(_PACKED, [data])
        yield start_s + (rows + np.arange(len(counts))) / rate_hz, counts
        rows += len(counts)


def _stamped(log: File, logger: Logger, rate_hz: int) -> Iterator[tuple[FloatArray, FloatArray]]:
    last: FloatArray | None = None
    next_s = 0
    for run, follows_sleep in _runs(log, logger):
        seconds = np.array([second for _, second, _ in run], dtype=float)
        if last is not None and follows_sleep and 0 < seconds[0] - next_s < DAY_S:
            logger.assumptions += [] if _HELD in logger.assumptions else [_HELD]
            time_s = next_s + np.arange((seconds[0] - next_s) * rate_hz) / rate_hz
            for part_s in np.array_split(time_s, 1 + len(time_s) // (_BLOCK_S * rate_hz)):
                yield part_s, np.tile(last, (len(part_s), 1))
        counts = _counts(run[0][0], [payload for _, _, payload in run])
        yield (seconds[:, None] + np.arange(len(counts) // len(run)) / rate_hz).ravel(), counts
        last, next_s = counts[-1], run[-1][1] + 1
    if last is None:
        raise InputError(
            "this ActiGraph file holds no raw acceleration, perhaps only counts per epoch",
            "Record with raw data on.",
            logger.file,
        )


def _runs(log: File, logger: Logger) -> Iterator[tuple[list[Record], bool]]:
    """Records of consecutive seconds, and whether nothing but sleep explains a gap before them."""
    run: list[Record] = []
    follows_sleep, interrupted, has_imu = True, False, False
    for record in _records(log, logger):
        kind, second, payload = record or (_PLAIN, 0, b"")
        has_imu |= kind == _IMU
        if kind not in (_PACKED, _PLAIN):
            continue
        if len(payload) < 6:  # the logger was plugged in, or the record is damaged
            interrupted = True
            continue
        goes_on = run and (kind, second - 1, len(payload)) == (*run[-1][:2], len(run[-1][2]))
        if not goes_on or len(run) == _BLOCK_S:
            if run:
                yield run, follows_sleep
            run, follows_sleep = [], not interrupted
        run.append((kind, second, payload))
        interrupted = False
    if has_imu:
        message = "its gyroscope is not read from the gt3x file; to use it, give ActiLife's IMU csv export"
        logger.notices.append(Notice("left_out", message))
    if run:
        yield run, follows_sleep


def _records(log: File, logger: Logger) -> Iterator[Record | None]:
    """None stands for a damaged stretch."""
    data, damaged, in_step = b"", 0, True
    for chunk in chain(log.chunks(), [b""]):
        data += chunk
        # A sound record's bytes give 255 under exclusive or, which the running total shows at once.
        running = b"\0" + np.bitwise_xor.accumulate(np.frombuffer(data, np.uint8)).tobytes()
        at = 0
        while (at := data.find(_MARK, at)) >= 0 and at + _HEAD.size <= len(data):
            _, kind, second, size = _HEAD.unpack_from(data, at)
            end = at + _HEAD.size + size + 1
            if end > len(data) and chunk:
                break
            # Inside a damaged record, one false mark in 256 passes the check; the next mark tells.
            follows = in_step or data[end : end + 1] in (_MARK, b"")
            if end <= len(data) and running[at] ^ running[end] == 255 and follows:
                yield kind, second, data[at + _HEAD.size : end - 1]
                at, in_step = end, True
                continue
            if in_step:
                yield None
            at, damaged, in_step = at + 1, damaged + in_step, False
        data = data[at:] if at >= 0 else b""
    if damaged:
        logger.notices.append(Notice("damaged", f"{counted(damaged, 'damaged part')} of the log left out"))


def _counts(kind: int, payloads: list[bytes]) -> FloatArray:
    records = np.frombuffer(b"".join(payloads), np.uint8).reshape(len(payloads), len(payloads[0]))
    if kind == _PACKED:
        return twelve_bit_axes(records, 9)[:, [1, 0, 2]]
    return records[:, : records.shape[1] // 6 * 6].copy().view("<i2").reshape(-1, 3).astype(float)
