"""A recording in, its trunk angles out."""

from collections.abc import Callable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import pandas as pd

from trunkml.errors import Notice
from trunkml.io.long_table import LoadsOnUse, LongTable
from trunkml.io.outputs import refuse_overwrite, write_table
from trunkml.io.read import Source, source_files
from trunkml.io.settings import ReadSettings
from trunkml.kinematics.angles import trunk_angles
from trunkml.kinematics.signals.timing import on_input_times
from trunkml.settings import AngleSettings
from trunkml.workflows.reading.days import motions

DECIMALS = 3


@dataclass(frozen=True, eq=False)
class Angles(LoadsOnUse):
    """`table` has `time_s` and the five angles, a row per input sample, with NaN where not measured."""

    table: pd.DataFrame
    assumptions: tuple[str, ...]
    warnings: tuple[Notice, ...]


def angles(
    recording: Source,
    *,
    output: str | PathLike[str] | None = None,
    calibration: Source | None = None,
    read: ReadSettings = ReadSettings(),
    angles: AngleSettings = AngleSettings(),
    progress: Callable[[str, int, int], None] | None = None,
) -> Angles:
    """Trunk angles of a recording: a path, a path per site, or a recording table in a DataFrame.

    output: a .csv, .csv.gz or .parquet file to write the table to.
    calibration: a separate recording that holds the neutral pose.
    """
    if output is not None:
        refuse_overwrite([Path(output)], [*source_files(recording), *source_files(calibration), *read.files])
    table, assumptions, notices = LongTable(), list[str](), list[Notice]()
    for piece, motion in motions(recording, read, angles, calibration):
        own = on_input_times(trunk_angles(motion, angles.convention), piece.recording.time_s)
        if piece.is_whole:
            table = LongTable(own)
        else:
            table.append(own)
        assumptions += motion.assumptions
        notices += motion.notices
        if progress:
            progress("Finding the angles", piece.index + 1, piece.index + 1 + piece.more)
        del piece, motion, own
    if output is not None:
        write_table(table, Path(output), decimals=DECIMALS)
    return Angles(table, tuple(dict.fromkeys(assumptions)), tuple(dict.fromkeys(notices)))
