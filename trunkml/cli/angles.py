"""`trunkml angles`."""

from trunkml.cli.command import print_warnings, progress_bar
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

    with progress_bar() as progress:
        result = measure(
            recording,
            output=output,
            calibration=calibration or None,
            read=read,
            angles=settings,
            progress=progress,
        )
    print(*result.assumptions, sep="\n")
    print_warnings(result.warnings)
    rows = len(vars(result)["table"])  # without loading a week's table
    print(f"Wrote {rows} rows to {output}")
