"""trunkml batch"""

import sys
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
from trunkml.cli.score_options import ModelOption, ParquetFlag, RiskOptions

if TYPE_CHECKING:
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
        baseline = result.comparison["baseline"].iloc[0]
        title = f"Each group less {baseline}, with 95% bounds; the reading allows for the number of tests"
        print_table(result.comparison[_COMPARISON], title)
    print(f"{len(result.scored)} scored, {len(result.reused)} up to date, {len(result.failed)} failed")
    print(f"Report: {result.report}")
