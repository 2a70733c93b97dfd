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
    positions, rate_hz = found["positions"], float(found["rate_hz"])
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
    points, analogs, first, last = struct.unpack_from("<4H", contents, 2)
    is_float = contents[15 if processor == _INTEL else 13] & 0x80  # the sign of the scale says so
    (data_block,) = struct.unpack_from("<H", contents, 16)
    frame_bytes = (4 * points + analogs) * (4 if is_float else 2)
    # Some writers count one frame too many.
    if (data_block - 1) * _BLOCK_BYTES + (last - first) * frame_bytes > len(contents):
        raise InputError(
            f"the C3D file is cut off before the last of its {last - first + 1} frames", _AGAIN, shown
        )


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
