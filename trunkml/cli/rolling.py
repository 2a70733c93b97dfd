"""`trunkml rolling`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from trunkml.cli.clinical_options import PoseOptions, RecordingOrStudy, StudyOptions, run_protocol
from trunkml.cli.options import CalibrationOption, JsonFlag, OutputFolder
from trunkml.cli.read_options import ReadOptions


def rolling(
    recording: RecordingOrStudy,
    output: OutputFolder,
    settings: PoseOptions,
    study: StudyOptions,
    read: ReadOptions,
    calibration: CalibrationOption = None,
    first_roll: Annotated[
        Literal["left", "right"] | None,
        typer.Option(help="The person's own side that they first roll onto. It settles left and right."),
    ] = None,
    reference: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Compare with this table of time_s and columns named as in curves.csv."
        ),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Measure rolling over in bed, and which part of the body leads.

    Takes a sensor on the abdomen, and for neck and trunk angles also on the sternum and the forehead. Start
    lying still on the back.

    \b
    Example: trunkml rolling bed.csv --first-roll left -o bed
    """
    run_protocol(
        "rolling",
        recording,
        output,
        study,
        as_json,
        read=read,
        angles=settings,
        calibration=calibration,
        first_roll=first_roll,
        reference=reference,
    )
