"""`trunkml shoulder`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from trunkml.cli.clinical_options import PoseOptions, RecordingOrStudy, StudyOptions, run_protocol
from trunkml.cli.options import CalibrationOption, JsonFlag, OutputFolder
from trunkml.cli.read_options import ReadOptions


def shoulder(
    recording: RecordingOrStudy,
    output: OutputFolder,
    settings: PoseOptions,
    study: StudyOptions,
    read: ReadOptions,
    side: Annotated[
        Literal["left", "right"] | None, typer.Option(help="The arm (default: by the site's name, or right).")
    ] = None,
    sequence: Annotated[
        Literal["auto", "zxy", "xzy", "yxy"],
        typer.Option(
            case_sensitive=False, help="The order of the angles; auto is XZY in abduction, or else ZXY."
        ),
    ] = "auto",
    calibration: CalibrationOption = None,
    flexion: Annotated[
        list[str] | None, typer.Option(metavar="RECORDING", help="Calibrate on raising the arm forwards.")
    ] = None,
    abduction: Annotated[
        list[str] | None, typer.Option(metavar="RECORDING", help="Calibrate on raising the arm sideways.")
    ] = None,
    rotation: Annotated[
        list[str] | None,
        typer.Option(metavar="RECORDING", help="Calibrate on turning the arm about its length."),
    ] = None,
    reference: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Compare with this table of time_s and ht_qw to ht_qz."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Measure the arm against the thorax, repetition by repetition.

    Takes sensors named thorax and upper_arm. Start each recording still, with the arm hanging.

    \b
    Example: trunkml shoulder reach.csv --calibration neutral.csv --flexion flexion.csv -o reach
    """
    run_protocol(
        "shoulder",
        recording,
        output,
        study,
        as_json,
        read=read,
        angles=settings,
        side=side,
        sequence=sequence,
        calibration=calibration,
        flexion=flexion,
        abduction=abduction,
        rotation=rotation,
        reference=reference,
    )
