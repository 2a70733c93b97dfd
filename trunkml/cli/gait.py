"""`trunkml gait`."""

from trunkml.cli.clinical_options import RecordingOrStudy, StandingOptions, StudyOptions, run_protocol
from trunkml.cli.options import CalibrationOption, JsonFlag, OutputFolder
from trunkml.cli.read_options import ReadOptions


def gait(
    recording: RecordingOrStudy,
    output: OutputFolder,
    settings: StandingOptions,
    study: StudyOptions,
    read: ReadOptions,
    calibration: CalibrationOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Find the steps of a walk, and how the spine moves in a stride.

    Takes one or more sensors on the trunk, named pelvis, lumbar and thorax, or by vertebra (s1, l3, t12, t6,
    c7). Stand still for two seconds before walking.

    \b
    Examples:
      trunkml gait walk.csv -o walk
      trunkml gait study.csv -o walks --jobs 4
    """
    run_protocol(
        "gait", recording, output, study, as_json, read=read, angles=settings, calibration=calibration
    )
