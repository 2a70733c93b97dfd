"""The options that `score` and `batch` share."""

from pathlib import Path
from typing import Annotated

import typer

from trunkml.cli.command import OptionGroup
from trunkml.risk.settings import RiskSettings

ParquetFlag = Annotated[
    bool, typer.Option("--parquet", help="Write the long tables, angles and postures, as Parquet.")
]
PdfFlag = Annotated[
    bool, typer.Option("--pdf", help="Also print report.pdf, on A4, through Chrome, Edge or Chromium.")
]
ModelOption = Annotated[
    str | None,
    typer.Option(
        "--model",
        metavar="FILE|default",
        help="Classify postures with this model instead of angle thresholds. Ratings always use the angles.",
    ),
]


def _risk_settings(
    exclude: Annotated[
        list[str] | None,
        typer.Option(
            metavar="TASK", help="Leave this task out of every figure, such as a break; repeatable."
        ),
    ] = None,
    workday: Annotated[
        float | None,
        typer.Option(metavar="HOURS", help="Also project the exposure to this many hours of work."),
    ] = None,
    assessment: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="The job, its lifts and the rest of the body; see `trunkml rules --assessment`.",
        ),
    ] = None,
    rules: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Your own limits; `trunkml rules` prints the built-in ones to edit."
        ),
    ] = None,
    backward_margin: Annotated[
        float | None,
        typer.Option(metavar="DEGREES", help="How far back still counts as upright (default 5)."),
    ] = None,
    rate_lying: Annotated[bool, typer.Option("--rate-lying", help="Rate time spent lying down too.")] = False,
    tasks_from_model: Annotated[
        bool,
        typer.Option(
            "--tasks-from-model", help="Without a task table, take the labels of --model as the tasks."
        ),
    ] = False,
) -> RiskSettings:
    return RiskSettings(
        rules=rules,
        assessment=assessment,
        exclude=exclude or (),
        workday_h=workday,
        backward_margin_deg=backward_margin,
        rate_lying=rate_lying,
        tasks_from_model=tasks_from_model,
    )


RiskOptions = Annotated[RiskSettings, OptionGroup(_risk_settings, "Rating")]
