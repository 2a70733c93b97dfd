"""Axivity AX3 and AX6 files. cwa-reader-rs decodes them, and is given sound blocks a batch at a time."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from urllib.parse import parse_qs

import numpy as np

from trunkml.errors import InputError, Notice
from trunkml.io import units
from trunkml.io.devices import Device, Stream
from trunkml.io.files import File, damage_reported
from trunkml.io.formats.wearables import Logger, logger_for
from trunkml.io.settings import ReadSettings
from trunkml.wording import counted

FORMAT = "Axivity cwa"
_HEADER_BYTES, _BLOCK_BYTES = 1024, 512
_ANNOTATION = slice(64, 512)
_SAMPLES = int.from_bytes(b"AX", "little")
_SIGNALS = {
    "acc_ms2": ("acc", units.ACCELERATION["g"]),
    "gyr_rads": ("gyro", units.DEGREE),
    "mag": ("mag", 1.0),
}


def fits(file: File) -> bool:
    return file.start.startswith(b"MD\xfc")


def read(file: File, settings: ReadSettings) -> list[Device]:
    try:
        import cwa_reader_rs
    except ImportError:
        raise InputError(
            "this is an Axivity cwa file, which needs the package cwa-reader-rs",
            "Run pip install cwa-reader-rs (the extra trunkml[loggers]), or export a csv from OmGui.",
            file.shown,
        ) from None
    annotation = parse_qs(file.start[_ANNOTATION].strip(b"\0\xff ").decode("latin-1"))
    logger = logger_for(file, FORMAT, location=annotation.get("_p", [""])[0])
    logger.start(_streams(file, logger, cwa_reader_rs))
    rows_per_block = 120 if len(logger.streams[0].signals) == 1 else 40
    logger.likely_rows = file.stored_bytes / _BLOCK_BYTES * rows_per_block
    return [logger]


def _streams(file: File, logger: Logger, reader: Any) -> Iterator[Stream]:
    """A block's times depend on the one before, so that is written in front of each batch."""
    before = np.empty((0, _BLOCK_BYTES // 2), "<u2")
    for batch in _batches(file, logger):
        if not batch[:, 0].any():
            continue
        with TemporaryDirectory() as folder, damage_reported("cwa file", file.shown):
            path = Path(folder, "batch.cwa")
            path.write_bytes(b"".join((file.start[:_HEADER_BYTES], before.tobytes(), batch.tobytes())))
            frame = reader.read_cwa_file(
                str(path),
                cut=reader.blocks(len(before), len(before) + len(batch)),
                include_temperature=False,
                include_light=False,
                include_battery=False,
            )
        before = batch[-1:]
        signals = {
            name: frame[[f"{prefix}_{axis}" for axis in "xyz"]].to_numpy(float) * size
            for name, (prefix, size) in _SIGNALS.items()
            if f"{prefix}_x" in frame
        }
        yield Stream(frame.index.as_unit("us").asi8 / 1e6, signals)


def _batches(file: File, logger: Logger) -> Iterator[np.ndarray]:
    """Blocks as 16-bit words, with the damaged ones zeroed: the reader itself takes no note of checksums."""
    rest, skipped, damaged, has_checksums = b"", _HEADER_BYTES, 0, False
    for chunk in file.chunks():
        data, skipped = rest + chunk[skipped:], 0
        end = len(data) - len(data) % _BLOCK_BYTES
        blocks, rest = np.frombuffer(data[:end], "<u2").reshape(-1, _BLOCK_BYTES // 2).copy(), data[end:]
        is_samples, adds_up = blocks[:, 0] == _SAMPLES, blocks.sum(axis=1, dtype=np.uint16) == 0
        has_checksums |= bool((is_samples & adds_up).any())  # the first firmware wrote none
        sound = is_samples & (adds_up | (not has_checksums))
        damaged += int((is_samples & ~sound).sum())
        blocks[~sound] = 0
        yield blocks
    if damaged:
        logger.notices.append(Notice("damaged", f"{counted(damaged, 'damaged block')} of samples left out"))
    if rest:
        logger.notices.append(Notice("cut-off", "the file's last block is cut off, and was left out"))
