"""trunkml batch"""

import sys
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from trunkml.cli.command import print_json, print_table, print_warnings, progress_bar
from trunkml.cli.options import (
    AngleOptions,
    Jobs,
    JsonFlag,
    OutputFolder,
    Scheduler,
    ThresholdOptions,
)
from trunkml.cli.read_options import ReadOptions
from trunkml.cli.score_options import ModelOption, ParquetFlag, PdfFlag, RiskOptions

if TYPE_CHECKING:
    import pandas as pd

    from trunkml.workflows.scoring.batch import Batch

MOST_PRINTED_ROWS = 100
_COMPARISON = ["measure", "group", "baseline_mean", "group_mean", "difference", "low", "high", "reading"]


def batch(
    study: Annotated[Path, typer.Argument(metavar="STUDY", help="A study table, or a folder of recordings.")],
    output: OutputFolder,
    *,
    model: ModelOption = None,
    group_by: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Compare the groups in this column of the study.")
    ] = None,
    parquet: ParquetFlag = False,
    pdf: PdfFlag = False,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    risk: RiskOptions,
    angles: AngleOptions,
    thresholds: ThresholdOptions,
    read: ReadOptions,
    json: JsonFlag = False,
) -> None:
    """Score every recording of a study or folder, and compare them.

    Each gets a folder as from `trunkml score`, and one table and page cover all. Run it again to resume:
    only what is unfinished or changed is redone. A bad recording is listed, the others finish, and the
    exit status is 1.

    \b
    Examples:
      trunkml batch recordings/ -o results --jobs 4
      trunkml batch study.csv -o results --model default --group-by workplace
    """
    from trunkml.workflows.scoring.batch import batch

    with progress_bar() as progress:
        result = batch(
            study,
            output=output,
            model=model,
            group_by=group_by,
            thresholds=thresholds,
            read=read,
            angles=angles,
            risk=risk,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
            parquet=parquet,
            pdf=pdf,
        )
    print_warnings(result.warnings)
    if json:
        print_json({name: value for name, value in vars(result).items() if name != "brief"})
    else:
        _print_tables(result)
    for name, cause in result.failed.items():
        print(f"error: {name}: {cause}", file=sys.stderr)
    if result.failed:
        raise typer.Exit(1)


def _print_tables(result: "Batch") -> None:
    shown = result.brief.head(MOST_PRINTED_ROWS)
    print_table(shown, f"The first {len(shown)} recordings" if len(shown) < len(result.brief) else None)
    if result.comparison is not None and len(result.comparison):
        _print_comparison(result.comparison)
        print(textwrap.fill(result.headline, 100), end="\n\n")
    print(f"{len(result.scored)} scored, {len(result.reused)} up to date, {len(result.failed)} failed")
    print(f"Report: {result.report}")


def _print_comparison(table: "pd.DataFrame") -> None:
    from trunkml.risk.within_person import ALL, DESIGN

    title, within = f"Each group less {table['baseline'].iloc[0]}, with 95% bounds", table["design"] == DESIGN
    if not within.all():
        print_table(table.loc[~within, _COMPARISON], f"{title}; the reading allows for the number of tests")
    for subject, own in table[within].groupby("subject", sort=False) if within.any() else ():
        print_table(own.loc[own["task"] == ALL, _COMPARISON], f"{title}, within {subject} alone")
