"""A recording in, its trunk angles out."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import pandas as pd

from trunkml.errors import Notice
from trunkml.io.outputs import refuse_overwrite, write_table
from trunkml.io.read import Source, source_files
from trunkml.io.settings import ReadSettings
from trunkml.kinematics.angles import trunk_angles
from trunkml.kinematics.signals.timing import on_input_times
from trunkml.settings import AngleSettings
from trunkml.workflows.reading.prepare import load_motion

DECIMALS = 3


@dataclass(frozen=True, eq=False)
class Angles:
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
) -> Angles:
    """Trunk angles of a recording: a path, a path per site, or a recording table in a DataFrame.

    output: a .csv, .csv.gz or .parquet file to write the table to.
    calibration: a separate recording that holds the neutral pose.
    """
    if output is not None:
        refuse_overwrite([Path(output)], [*source_files(recording), *source_files(calibration), *read.files])
    loaded, motion = load_motion(recording, read, angles, calibration)
    table = on_input_times(trunk_angles(motion, angles.convention), loaded.time_s)
    if output is not None:
        write_table(table, Path(output), decimals=DECIMALS)
    return Angles(table, motion.assumptions, motion.notices)
