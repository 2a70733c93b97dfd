"""`trunkml sit-to-walk`."""

from pathlib import Path
from typing import Annotated

import typer

from trunkml.cli.clinical_options import FacingOptions, RecordingOrStudy, StudyOptions, run_protocol
from trunkml.cli.options import JsonFlag, OutputFolder
from trunkml.cli.read_options import ReferenceReadOptions


def sit_to_walk(
    recording: RecordingOrStudy,
    output: OutputFolder,
    settings: FacingOptions,
    study: StudyOptions,
    read: ReferenceReadOptions,
    reference: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Compare with pelvis markers, or a table with columns as in curves.csv."
        ),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Time each rise from a seat, into standing or walking.

    Takes one sensor on the lower back. Sit still for a second first, and if possible stand still at the end.

    \b
    Example: trunkml sit-to-walk rises.csv -o rises
    """
    run_protocol(
        "sit-to-walk", recording, output, study, as_json, read=read, angles=settings, reference=reference
    )
