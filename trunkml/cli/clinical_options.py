"""What the clinical commands share."""

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from trunkml.cli.command import OptionGroup, print_json, print_table, print_warnings, progress_bar
from trunkml.cli.options import Jobs, NeutralOption, ReverseAccOption, parse_forward, parse_sites, parse_span
from trunkml.errors import InputError
from trunkml.settings import AngleSettings

if TYPE_CHECKING:
    from trunkml.clinical.shared.result import ClinicalResult
    from trunkml.clinical.shared.study import ClinicalStudy

RecordingOrStudy = Annotated[
    list[str],
    typer.Argument(
        metavar="RECORDING", help="A file, folder or zip; or one SITE=PATH per sensor; or a study table."
    ),
]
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


def _facing(forward: Forward = None, reverse_acc: ReverseAccOption = None) -> AngleSettings:
    return _posed(None, forward, None, reverse_acc)


def _standing(
    neutral: NeutralOption = None, forward: Forward = None, reverse_acc: ReverseAccOption = None
) -> AngleSettings:
    return _posed(neutral, forward, None, reverse_acc)


def _posed(
    neutral: NeutralOption = None,
    forward: Forward = None,
    sensor_up: SensorUp = None,
    reverse_acc: ReverseAccOption = None,
) -> AngleSettings:
    return AngleSettings(
        neutral_s=parse_span("--neutral", neutral),
        forward=parse_forward(forward),
        up=parse_forward(sensor_up, "--sensor-up"),
        reverse_acc=parse_sites(reverse_acc),
    )


FacingOptions = Annotated[AngleSettings, OptionGroup(_facing)]
StandingOptions = Annotated[AngleSettings, OptionGroup(_standing)]
PoseOptions = Annotated[AngleSettings, OptionGroup(_posed)]


@dataclass(frozen=True)
class StudyChoices:
    group_by: list[str] | None
    jobs: int


def _study(
    group_by: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN", help="Compare by this column (default: group, visit and condition)."),
    ] = None,
    jobs: Jobs = 1,
) -> StudyChoices:
    return StudyChoices(group_by, jobs)


StudyOptions = Annotated[StudyChoices, OptionGroup(_study, "With a study table")]


def run_protocol(
    protocol: str, words: list[str], output: Path, study: StudyChoices, as_json: bool, **options: Any
) -> None:
    """On one recording, or on all those of a study."""
    from trunkml.workflows.clinical_study import PROTOCOLS, clinical_study, is_study

    options = {name: value for name, value in options.items() if value}
    if not is_study(words):
        if study.group_by:
            raise InputError(
                "--group-by needs a study", "Give a table with the columns subject and recording."
            )
        _print_result(PROTOCOLS[protocol](words, output=output, **options), output, as_json)
        return
    with progress_bar() as progress:
        result = clinical_study(
            protocol,
            words[0],
            output=output,
            group_by=study.group_by,
            jobs=study.jobs,
            progress=progress,
            **options,
        )
    _print_study(result, as_json)
    for name, cause in result.failed.items():
        print(f"error: {name}: {cause}", file=sys.stderr)
    if result.failed:
        raise typer.Exit(1)


def _print_result(result: "ClinicalResult", output: Path, as_json: bool) -> None:
    from trunkml.report.clinical import headline, shown_tables
    from trunkml.workflows.clinical import summary_of

    print_warnings(result.warnings)
    if as_json:
        print_json(summary_of(result))
        return
    if not result.events.empty:
        for label, text in headline(result):
            print(f"{label}: {text}")
        for shown in shown_tables(result.tables):
            print_table(shown.text)
    print(f"Report: {output / 'report.html'}")


def _print_study(result: "ClinicalStudy", as_json: bool) -> None:
    from trunkml.report.clinical import shown_tables
    from trunkml.report.clinical_study import shown_comparisons, study_headline

    print_warnings(result.warnings)
    if as_json:
        print_json({name: value for name, value in vars(result).items() if name != "cycles"})
        return
    for shown in (*shown_comparisons(result), *shown_tables(result.tables)):
        print_table(shown.text, shown.title)
    for label, count in study_headline(result):
        print(f"{label}: {count}")
    print(f"Report: {result.report}")
