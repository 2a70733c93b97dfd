"""Any recording as a recording table."""

from os import PathLike

from trunkml.io.outputs import refuse_overwrite, write_table
from trunkml.io.read import Source, open_recording, source_files
from trunkml.io.recording_table import to_table
from trunkml.io.settings import ReadSettings
from trunkml.recording import Recording

# Finer than any sensor resolves, so results from the table match those from the export.
_DECIMALS = 8


def convert(
    recording: Source, *, output: str | PathLike[str], read: ReadSettings = ReadSettings()
) -> Recording:
    """Write a recording as a table in m/s² and rad/s (CSV, CSV.gz or Parquet), and return what was read."""
    refuse_overwrite([output], [*source_files(recording), *read.files])
    opened = open_recording(recording, read).recording
    write_table(to_table(opened), output, _DECIMALS)
    return opened
