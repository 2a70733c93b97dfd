"""`trunkml score`."""

import shutil
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from trunkml.cli.command import print_json, print_table, print_warnings, progress_bar
from trunkml.cli.options import (
    AngleOptions,
    CalibrationOption,
    JsonFlag,
    OutputFolder,
    RecordingArgument,
    ThresholdOptions,
)
from trunkml.cli.read_options import ReadOptions
from trunkml.cli.score_options import ModelOption, ParquetFlag, PdfFlag, RiskOptions
from trunkml.sites import back_in_words
from trunkml.wording import duration, percent

if TYPE_CHECKING:
    from trunkml.risk.summary import Summary


def score(
    recording: RecordingArgument,
    output: OutputFolder,
    *,
    model: ModelOption = None,
    tasks: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A table of start_s, end_s, task, to break every figure down by."),
    ] = None,
    risk: RiskOptions,
    calibration: CalibrationOption = None,
    angles: AngleOptions,
    thresholds: ThresholdOptions,
    read: ReadOptions,
    parquet: ParquetFlag = False,
    pdf: PdfFlag = False,
    json: JsonFlag = False,
) -> None:
    """Rate a recording's trunk postures, and write a report.

    Writes report.html, summary.json, summary.csv, days.csv, activities.csv, angles.csv, postures.csv,
    bouts.csv, scores.csv and blocks.csv.

    \b
    Examples:
      trunkml score shift.csv -o shift-report
      trunkml score shift.csv -o shift-report --tasks tasks.csv --exclude break
      trunkml score pelvis=a.txt thorax=b.txt -o report --neutral 0:2 --workday 8
    """
    from trunkml.workflows.scoring.score import score as run

    with progress_bar() as progress:
        result = run(
            recording,
            output=output,
            model=model,
            tasks=tasks,
            calibration=calibration or None,
            thresholds=thresholds,
            read=read,
            angles=angles,
            risk=risk,
            progress=progress,
            parquet=parquet,
            pdf=pdf,
        )
    if json:
        print_json(result.summary)
    else:
        print_summary(result.summary)
    print_warnings(result.summary.warnings)
    if not json:
        if pdf:
            print(f"PDF: {output / 'report.pdf'}")
        print(f"Report: {result.report}")


def print_summary(summary: "Summary") -> None:
    import pandas as pd

    from trunkml.risk.verdict.criterion import ANGLE_WORDS

    def say(text: str, indent: str = "") -> None:
        width = min(shutil.get_terminal_size().columns, 110)
        print(textwrap.fill(text, width, initial_indent=indent, subsequent_indent=" " * len(indent)))

    usable = f" ({percent(summary.valid_s / summary.duration_s)} usable)" if summary.duration_s else ""
    say(f"{summary.recording.name}: {duration(summary.valid_s)} rated{usable}")
    say(
        ", ".join(
            f"{own.activity.replace('_', ' ')} {duration(own.duration_s)}" for own in summary.activities
        )
    )
    if (site := summary.recording.inclination_site) != "thorax":
        say(f"Inclination is that of the {back_in_words(site)}.")
    print()
    colour = f"{summary.level.upper()}. " if summary.level in ("green", "yellow", "red") else ""
    say(f"{colour}{summary.verdict} {summary.time_in_words}")
    for number, finding in enumerate(summary.findings, 1):
        rating = finding.rating
        where = f" in “{rating.task}”" if rating.task else ""
        outcome = f"{rating.outcome}, borderline" if rating.borderline else rating.outcome
        say(
            f"{rating.title}{where}: {outcome} (based on {rating.method}). {rating.evidence}", f"  {number}. "
        )
    for change in summary.changes:
        say(f"{change.title}. {change.gain}", "  Try: ")
    rows = [
        (ANGLE_WORDS[angle], *map(percent, (shares.green, shares.yellow, shares.red)))
        if shares.green is not None
        else (ANGLE_WORDS[angle], "not measured", "", "")
        for angle, shares in (
            summary.zone_shares | {arm: own.zone_shares for arm, own in summary.arms.items()}
        ).items()
    ]
    print_table(pd.DataFrame(rows, columns=["share of time", "green", "yellow", "red"]))
