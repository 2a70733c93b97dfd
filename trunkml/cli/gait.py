"""`trunkml gait`."""

from trunkml.cli.clinical_options import StandingOptions, print_result
from trunkml.cli.options import CalibrationOption, JsonFlag, OutputFolder, RecordingArgument
from trunkml.cli.read_options import ReadOptions


def gait(
    recording: RecordingArgument,
    output: OutputFolder,
    settings: StandingOptions,
    read: ReadOptions,
    calibration: CalibrationOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Find the steps of a walk, and how the spine moves in a stride.

    Takes one or more sensors on the trunk, named pelvis, lumbar and thorax, or by vertebra (s1, l3, t12, t6,
    c7). Stand still for two seconds before walking.

    \b
    Example: trunkml gait walk.csv -o walk
    """
    from trunkml.workflows import clinical

    result = clinical.gait(
        recording, output=output, calibration=calibration or None, read=read, angles=settings
    )
    print_result(result, output, as_json)
