"""trunkml train"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from trunkml.cli.command import print_json, print_warnings, progress_bar
from trunkml.cli.options import AngleOptions, Jobs, JsonFlag, StudyArgument, ThresholdOptions
from trunkml.cli.read_options import ReferenceReadOptions
from trunkml.cli.train_options import TrainOptions, TuneOptions, print_pooled
from trunkml.learning.settings import TuneSettings


def train(
    study: StudyArgument,
    *,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="MODEL.json", help="Model file to write.")
    ],
    settings: TrainOptions,
    thresholds: ThresholdOptions,
    tune: TuneOptions,
    tune_file: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="SQLite file that resumes the search (default MODEL.tuning.sqlite)."
        ),
    ] = None,
    cross_validate: Annotated[bool, typer.Option(help="Score on each left-out subject as well.")] = True,
    json: JsonFlag = False,
    jobs: Jobs = 1,
    angles: AngleOptions,
    read: ReferenceReadOptions,
) -> None:
    """Train a classifier on a study and write a model file.

    It learns flexion, lateral bending and rotation from each trial's reference angles, or your own classes
    from the study's labels column.

    \b
    Examples:
      trunkml train study.csv -o model.json
      trunkml score shift.csv -o results --model model.json
    """
    from trunkml.workflows.training.train import train

    with progress_bar() as progress:
        classifier = train(
            study,
            replace(settings, thresholds=thresholds or settings.thresholds),
            output=output,
            tune=tune or (TuneSettings() if tune_file else None),
            tune_file=tune_file,
            cross_validate=cross_validate,
            read=read,
            angles=angles,
            jobs=jobs,
            progress=progress,
        )
    print_warnings(classifier.warnings_)
    model, selected = classifier.model_, classifier.selected_features_
    if json:
        facts = {"training": model.training, "selected_features": selected, "scores": model.scores}
        print_json({"model": output, **facts, "warnings": classifier.warnings_})
        return
    if classifier.evaluation_:
        print_pooled(classifier.evaluation_)
    if trials := model.training["tuning_trials"]:
        best = ", ".join(f"{name} {value}" for name, value in model.training["settings"].items())
        print(f"Best of {trials} trials: {best}")
    for name, columns in selected.items():
        chosen = model.training["selection"] == "columns"
        print(f"Features for {name}: {', '.join(columns) if chosen else f'{len(columns)} columns'}")
    if model.decisions[0].chosen:
        print(f"Classifier: {model.training['classifier']}")
    print(f"Model: {output}")
    if classifier.evaluation_:
        print(f"Report: {classifier.evaluation_.report}")
