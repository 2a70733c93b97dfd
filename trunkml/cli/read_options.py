"""The options that say how to read a file."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from trunkml.cli.command import OptionGroup
from trunkml.cli.options import parse_pairs
from trunkml.io.settings import ReadSettings

Rate = Annotated[float | None, typer.Option(metavar="HZ", help="Sample rate, for files that have no times.")]
SensorLabels = Annotated[
    list[str] | None, typer.Option(metavar="SITE=LABEL", help="Which of the file's sensors is at a site.")
]
MappingFile = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Column mapping (TOML or JSON) for any other table.")
]


def _read_settings(
    rate: Rate = None, sensor: SensorLabels = None, mapping: MappingFile = None
) -> ReadSettings:
    return ReadSettings(rate_hz=rate, sensors=parse_pairs("--sensor", sensor), mapping=mapping)


def _reference_settings(
    rate: Rate = None,
    sensor: SensorLabels = None,
    mapping: MappingFile = None,
    marker: Annotated[
        list[str] | None,
        typer.Option(
            metavar="LANDMARK=LABEL", help="Which optical marker is on a landmark, such as C7=Neck."
        ),
    ] = None,
    up: Annotated[
        str | None, typer.Option(metavar="AXIS", help="The up axis of optical files; inferred if not given.")
    ] = None,
) -> ReadSettings:
    axis = up and (f"+{up}" if len(up) == 1 else up).lower()
    return replace(_read_settings(rate, sensor, mapping), markers=parse_pairs("--marker", marker), up=axis)


ReadOptions = Annotated[ReadSettings, OptionGroup(_read_settings, "Reading files")]
# For commands that also read optical references.
ReferenceReadOptions = Annotated[ReadSettings, OptionGroup(_reference_settings, "Reading files")]
