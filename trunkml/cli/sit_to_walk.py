"""`trunkml sit-to-walk`."""

from trunkml.cli.clinical_options import FacingOptions, print_result
from trunkml.cli.options import JsonFlag, OutputFolder, RecordingArgument
from trunkml.cli.read_options import ReadOptions


def sit_to_walk(
    recording: RecordingArgument,
    output: OutputFolder,
    settings: FacingOptions,
    read: ReadOptions,
    as_json: JsonFlag = False,
) -> None:
    """Time each rise from a seat, into standing or walking.

    Takes one sensor on the lower back. Sit still for a second first, and if possible stand still at the end.

    \b
    Example: trunkml sit-to-walk rises.csv -o rises
    """
    from trunkml.workflows import clinical

    result = clinical.sit_to_walk(recording, output=output, read=read, angles=settings)
    print_result(result, output, as_json)
