"""`trunkml rolling`."""

from trunkml.cli.clinical_options import PoseOptions, print_result
from trunkml.cli.options import CalibrationOption, JsonFlag, OutputFolder, RecordingArgument
from trunkml.cli.read_options import ReadOptions


def rolling(
    recording: RecordingArgument,
    output: OutputFolder,
    settings: PoseOptions,
    read: ReadOptions,
    calibration: CalibrationOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Measure rolling over in bed, and which part of the body leads.

    Takes a sensor on the abdomen, and for neck and trunk angles also on the sternum and the forehead. Start
    lying still on the back.

    \b
    Example: trunkml rolling bed.csv --sensor-up abdomen=+x -o bed
    """
    from trunkml.workflows import clinical

    result = clinical.rolling(
        recording, output=output, calibration=calibration or None, read=read, angles=settings
    )
    print_result(result, output, as_json)
