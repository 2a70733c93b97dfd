"""trunkml evaluate"""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from trunkml.cli.command import print_json, print_table, print_warnings, progress_bar
from trunkml.cli.options import AngleOptions, Jobs, JsonFlag, Scheduler, StudyArgument, ThresholdOptions
from trunkml.cli.read_options import ReferenceReadOptions
from trunkml.cli.train_options import TrainOptions, TuneOptions, print_pooled

if TYPE_CHECKING:
    from trunkml.learning.evaluation import Evaluation


def evaluate(
    study: StudyArgument,
    *,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", help="Also write a report and every table."),
    ] = None,
    model: Annotated[
        str | None, typer.Option(metavar="FILE|default", help="Score this finished model; train nothing.")
    ] = None,
    split: Annotated[
        Literal["subject", "thesis"],
        typer.Option(help="thesis: train on each person's planar trials, and test on their free movement."),
    ] = "subject",
    train_trials: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PATTERN", help="Trials that the thesis split trains on (default: all but *free*)."
        ),
    ] = None,
    settings: TrainOptions,
    thresholds: ThresholdOptions,
    tune: TuneOptions,
    json: JsonFlag = False,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    angles: AngleOptions,
    read: ReferenceReadOptions,
) -> None:
    """Score a classifier on people it never saw.

    People are left out in turn, with feature selection and every choice inside the fold. The scores stand
    beside those of plain thresholds on the angles, and of always answering the commonest class.

    \b
    Examples:
      trunkml evaluate study.csv
      trunkml evaluate study.csv --preset thesis
      trunkml evaluate study.csv --model default
    """
    from trunkml.workflows.training.evaluate import evaluate, summary

    with progress_bar() as progress:
        evaluation = evaluate(
            study,
            replace(settings, thresholds=thresholds or settings.thresholds),
            output=output,
            tune=tune,
            model=model,
            split=split,
            train_trials=train_trials or (),
            read=read,
            angles=angles,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
    print_warnings(evaluation.warnings)
    if json:
        print_json(summary(evaluation))
        return
    _print_subjects(evaluation)
    print_pooled(evaluation)
    print(
        f"Tables: {output}\nReport: {evaluation.report}"
        if output
        else "Add -o DIR for a report and every table."
    )


def _print_subjects(evaluation: "Evaluation") -> None:
    from trunkml.learning.settings import ALL_LABELS

    rows = evaluation.per_subject
    of_labels = rows["class"] == ALL_LABELS
    rows = rows[of_labels] if of_labels.any() else rows[rows["method"] != "majority"]
    rows = rows.assign(column=rows["class"] + ": " + rows["method"])
    table = 100 * rows.pivot(index="subject", columns="column", values="accuracy")[rows["column"].unique()]
    print_table(table.reset_index(), "Accuracy per subject, %")
