"""`trunkml convert`."""

from trunkml.cli.command import print_warnings
from trunkml.cli.options import OutputFile, RecordingArgument
from trunkml.cli.read_options import ReadOptions


def convert(recording: RecordingArgument, output: OutputFile, read: ReadOptions) -> None:
    """Write any recording as a recording table, in m/s2 and rad/s.

    The output's ending chooses .csv, .csv.gz or .parquet. Signals are not filtered, and gaps stay empty.

    \b
    Example:
      trunkml convert pelvis=MT_00B42279.txt thorax=MT_00B42268.txt -o walk.csv
    """
    from trunkml.workflows.reading.convert import convert as run

    result = run(recording, output=output, read=read)
    print_warnings(result.notices)
    for assumption in result.assumptions:
        print(assumption)
    print(
        f"Wrote {output}: {len(result.time_s)} rows at {result.rate_hz:.4g} Hz ({', '.join(result.sensors)})."
    )
