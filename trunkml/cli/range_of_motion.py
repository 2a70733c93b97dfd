"""`trunkml range-of-motion`."""

from pathlib import Path
from typing import Annotated

import typer

from trunkml.cli.clinical_options import RecordingOrStudy, StandingOptions, StudyOptions, run_protocol
from trunkml.cli.options import CalibrationOption, JsonFlag, OutputFolder
from trunkml.cli.read_options import ReferenceReadOptions


def range_of_motion(
    recording: RecordingOrStudy,
    output: OutputFolder,
    settings: StandingOptions,
    study: StudyOptions,
    read: ReferenceReadOptions,
    calibration: CalibrationOption = None,
    reference: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Compare with these trunk angles or optical markers.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Measure how far the trunk bends and twists each way.

    Takes sensors on the pelvis and the thorax. Stand or sit upright and still for two seconds. Then bend
    forwards, backwards and to each side, and twist each way, in any order and as often as you like.

    \b
    Example: trunkml range-of-motion bends.csv -o bends
    """
    run_protocol(
        "range-of-motion",
        recording,
        output,
        study,
        as_json,
        read=read,
        angles=settings,
        calibration=calibration,
        reference=reference,
    )
