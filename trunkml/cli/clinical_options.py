"""What the four clinical commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from trunkml.cli.command import OptionGroup, print_json, print_table, print_warnings
from trunkml.cli.options import NeutralOption, parse_forward, parse_span
from trunkml.settings import AngleSettings

if TYPE_CHECKING:
    from trunkml.clinical.shared.result import ClinicalResult

Forward = Annotated[
    list[str] | None,
    typer.Option(
        "--forward",
        metavar="SITE=AXIS",
        help="The sensor axis that points forward (default -z on the back, +z on the front).",
    ),
]
SensorUp = Annotated[
    list[str] | None,
    typer.Option("--sensor-up", metavar="SITE=AXIS", help="The sensor axis that points to the head."),
]


def _facing(forward: Forward = None) -> AngleSettings:
    return AngleSettings(forward=parse_forward(forward))


def _standing(neutral: NeutralOption = None, forward: Forward = None) -> AngleSettings:
    return _posed(neutral, forward)


def _posed(
    neutral: NeutralOption = None, forward: Forward = None, sensor_up: SensorUp = None
) -> AngleSettings:
    return AngleSettings(
        neutral_s=parse_span("--neutral", neutral),
        forward=parse_forward(forward),
        up=parse_forward(sensor_up, "--sensor-up"),
    )


FacingOptions = Annotated[AngleSettings, OptionGroup(_facing)]
StandingOptions = Annotated[AngleSettings, OptionGroup(_standing)]
PoseOptions = Annotated[AngleSettings, OptionGroup(_posed)]


def print_result(result: "ClinicalResult", output: Path, as_json: bool) -> None:
    from trunkml.report.clinical import headline
    from trunkml.workflows.clinical import summary_of

    print_warnings(result.warnings)
    if as_json:
        print_json(summary_of(result))
        return
    if not result.events.empty:
        for label, text in headline(result):
            print(f"{label}: {text}")
        for table in result.tables.values():
            print_table(table.dropna(axis=1, how="all"))
    print(f"Report: {output / 'report.html'}")
