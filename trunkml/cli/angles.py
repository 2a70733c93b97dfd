"""`trunkml angles`."""

from trunkml.cli.command import print_warnings
from trunkml.cli.options import AngleOptions, CalibrationOption, OutputFile, RecordingArgument
from trunkml.cli.read_options import ReadOptions


def angles(
    recording: RecordingArgument,
    output: OutputFile,
    settings: AngleOptions,
    read: ReadOptions,
    calibration: CalibrationOption = None,
) -> None:
    """Write the five trunk angles of a recording, a row per sample.

    What the sensors cannot measure is left empty.

    \b
    Example: trunkml angles shift.csv --neutral 0:3 -o angles.csv
    """
    from trunkml.workflows.angles import angles as measure

    result = measure(recording, output=output, calibration=calibration or None, read=read, angles=settings)
    print(*result.assumptions, sep="\n")
    print_warnings(result.warnings)
    print(f"Wrote {len(result.table)} rows to {output}")
