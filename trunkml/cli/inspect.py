"""`trunkml inspect`."""

import textwrap
from typing import TYPE_CHECKING

from trunkml.cli.command import print_json, print_table, print_warnings
from trunkml.cli.options import JsonFlag, RecordingArgument
from trunkml.cli.read_options import ReferenceReadOptions

if TYPE_CHECKING:
    import pandas as pd

_PRINTED_GAPS = 5


def inspect(recording: RecordingArgument, read: ReferenceReadOptions, json: JsonFlag = False) -> None:
    """Show what a recording holds, what had to be assumed, and the command to run next.

    It opens optical references too. Where gravity_off_deg is near 0 and gyroscope_ratio near 1, a
    sensor's orientation, units and rate agree with each other.

    \b
    Examples:
      trunkml inspect export.zip
      trunkml inspect pelvis=a.txt thorax=b.txt --rate 100
    """
    from trunkml.workflows.reading.inspect import inspect as run

    found = run(recording, read=read)
    if json:
        print_json(found)
        return
    print(f"{found.name}\nFormat:   {found.format}\nRate:     {found.rate_hz:.4g} Hz")
    print(f"Duration: {found.duration_s:.2f} s, {found.samples} samples from {found.start_s:.10g} s")
    if len(found.sensors):
        print_table(found.sensors, decimals=2)
    else:
        _print_markers(found.markers)
    if len(found.gaps):
        longest = (found.gaps["end_s"] - found.gaps["start_s"]).nlargest(_PRINTED_GAPS).index.sort_values()
        more = f", the longest {_PRINTED_GAPS}" if len(found.gaps) > _PRINTED_GAPS else ""
        print_table(found.gaps.loc[longest], f"Gaps: {len(found.gaps)}{more}", decimals=2)
    else:
        print("Gaps: none")
    print("Assumptions:" if found.assumptions else "Assumptions: none")
    for assumption in found.assumptions:
        print(f"  {assumption}")
    print_warnings(found.warnings)
    if not len(found.sensors):
        condition = ", with this file in a study's reference column"
    else:
        condition = ", once you know which sensor is where" if found.sensors["site"].isna().all() else ""
    print(f"Next{condition}:\n  {found.next_command}")


def _print_markers(markers: "pd.DataFrame") -> None:
    used = markers["landmark"].notna()
    if used.any():
        print_table(markers[used])
    if not used.all():
        title = "Other markers" if used.any() else "Markers"
        print(textwrap.fill(f"{title}: {', '.join(markers['label'][~used])}", 110, subsequent_indent="  "))
