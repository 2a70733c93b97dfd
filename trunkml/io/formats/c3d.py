"""The marker points of a C3D file.

ezc3d is native code that a damaged file can crash or hang, so it runs in a process of its own.
"""

import os
import struct
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from trunkml.arrays import FloatArray
from trunkml.errors import InputError
from trunkml.io import limits
from trunkml.io.files import File
from trunkml.io.settings import MAX_RATE_HZ, MIN_RATE_HZ
from trunkml.io.tables import cells
from trunkml.settings import AXES
from trunkml.wording import counted

_BLOCK_BYTES = 512
_MOST_COUNTED = 2**16 - 1
_INTEL, _DEC, _SGI = 84, 85, 86
_WORKER = Path(__file__).with_name("c3d_worker.py")
_AGAIN = "Export it again, as C3D or TRC."


@dataclass(frozen=True, eq=False)
class Points:
    """`positions` is markers by frames by 3. `up` is the axis that viewers draw upwards, if stated."""

    labels: list[str]
    positions: FloatArray
    rate_hz: float
    first_frame: int
    unit: str
    up: str


def is_c3d(file: File) -> bool:
    return len(file.start) >= _BLOCK_BYTES and file.start[1] == 0x50 and b"\0" in file.start[:24]


def read(file: File) -> Points:
    contents = file.contents(limits.MAX_IN_MEMORY_BYTES)
    _check_header(contents, file.shown)
    found = _through_worker(contents, file.shown)
    positions, rate_hz = _with_later_frames(found, contents, file.shown), float(found["rate_hz"])
    if not len(positions):
        raise InputError("the C3D file has no markers", "Export it with its trajectories.", file.shown)
    if positions.shape[1] < 2 or not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        raise InputError(
            f"the C3D file has {counted(positions.shape[1], 'frame')} at {rate_hz:g} Hz", _AGAIN, file.shown
        )
    positions[~(np.abs(positions) < cells.LARGEST_NUMBER)] = np.nan
    up = str(found["up"]).strip().lower().rjust(2, "+")
    return Points(
        found["labels"].tolist(),
        positions,
        rate_hz,
        int(found["first_frame"]),
        cells.key(str(found["unit"])),
        up if up in AXES else "",
    )


def _check_header(contents: bytes, shown: str) -> None:
    parameters = (contents[0] - 1) * _BLOCK_BYTES
    processor = contents[parameters + 3] if 0 < parameters < len(contents) - 3 else None
    if processor == _SGI:
        raise InputError(
            "the C3D file has SGI (MIPS) byte order, which ezc3d cannot read",
            "Save it again with Intel byte order.",
            shown,
        )
    if processor not in (_INTEL, _DEC):
        raise InputError("the C3D file is damaged or cut off", _AGAIN, shown)
    first, last = struct.unpack_from("<2H", contents, 6)
    start, frame_bytes = _frame_layout(contents)
    # Some writers count one frame too many.
    if start + (last - first) * frame_bytes > len(contents):
        raise InputError(
            f"the C3D file is cut off before the last of its {last - first + 1} frames", _AGAIN, shown
        )


def _frame_layout(contents: bytes) -> tuple[int, int]:
    """The byte at which the frames start, and the bytes in each."""
    processor = contents[(contents[0] - 1) * _BLOCK_BYTES + 3]
    points, analogs = struct.unpack_from("<2H", contents, 2)
    is_float = contents[15 if processor == _INTEL else 13] & 0x80  # the sign of the scale says so
    (data_block,) = struct.unpack_from("<H", contents, 16)
    return (data_block - 1) * _BLOCK_BYTES, (4 * points + analogs) * (4 if is_float else 2)


def _with_later_frames(found: dict[str, np.ndarray], contents: bytes, shown: str) -> FloatArray:
    """The header counts to 65,535, and in a file with a ROTATION group ezc3d stops there.

    It is given the file again, with the frames that follow in the place of the first ones.
    """
    parts = [found["positions"]]
    (start, frame_bytes), read = _frame_layout(contents), parts[0].shape[1]
    if struct.unpack_from("<H", contents, 8)[0] < _MOST_COUNTED or not (frame_bytes and read):
        return parts[0]
    end = len(contents)
    if rotation_bytes := int(found["rotation_bytes"]):
        # Rotations follow the frames, at a block whose number has 16 bits too.
        about = (start + (end - start) * frame_bytes / (frame_bytes + rotation_bytes)) / _BLOCK_BYTES
        block = int(found["rotation_block"]) - 1
        end = (block + 2**16 * round((about - block) / 2**16)) * _BLOCK_BYTES
    whole = (end - start) // frame_bytes
    frames = min(whole, -((start - len(contents[:end].rstrip(b"\0"))) // frame_bytes))  # without the padding
    for first in range(read, frames, read):
        count = min(read, frames - first)
        later = contents[start + first * frame_bytes : start + (first + count) * frame_bytes]
        again = b"".join((contents[:start], later, contents[start + len(later) :]))
        parts.append(_through_worker(again, shown)["positions"][:, :count])
    return np.concatenate(parts, axis=1)


def _through_worker(contents: bytes, shown: str) -> dict[str, np.ndarray]:
    cpu_s = 5 + len(contents) // 10**6
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "in.c3d").write_bytes(contents)
        try:
            subprocess.run(
                [sys.executable, "-P", str(_WORKER), str(cpu_s), str(2 * 10**9 + 200 * len(contents))],
                cwd=folder,
                env=os.environ
                | {
                    "OPENBLAS_NUM_THREADS": "1",
                    "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
                },
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=6 * cpu_s,
                check=True,
            )
        except subprocess.SubprocessError as error:
            raise InputError("the C3D file is damaged: ezc3d cannot read it", _AGAIN, shown) from error
        with np.load(Path(folder, "out.npz")) as arrays:
            return dict(arrays)
