"""Train a classifier on a study, and write its model file."""

from os import PathLike
from pathlib import Path

from trunkml.errors import InputError
from trunkml.io.outputs import refuse_overwrite
from trunkml.io.settings import ReadSettings
from trunkml.learning.settings import TrainSettings, TuneSettings
from trunkml.settings import AngleSettings
from trunkml.workflows.training.classifier import PostureClassifier
from trunkml.workflows.training.study_examples import Progress, StudySource, open_study


def train(
    study: StudySource,
    settings: TrainSettings = TrainSettings(),
    *,
    output: str | PathLike[str] | None = None,
    tune: TuneSettings | None = None,
    tune_file: str | PathLike[str] | None = None,
    cross_validate: bool = True,
    read: ReadSettings = ReadSettings(),
    angles: AngleSettings = AngleSettings(),
    jobs: int = 1,
    progress: Progress | None = None,
) -> PostureClassifier:
    """Fit on every subject, after scoring on each one left out (`evaluation_`).

    The scores go on a page beside `output`: model.report.html for model.json.
    A search is kept in `tune_file`, by default beside `output`, and the same call again resumes it.
    """
    labelled = open_study(study, settings.target, read, angles)
    if output is not None:
        if Path(output).is_dir():
            raise InputError(
                "this is a folder, and the model is a file", "Add a name such as model.json.", output
            )
        refuse_overwrite([output], labelled.inputs)
        tune_file = tune_file or Path(output).with_suffix(".tuning.sqlite")
        if Path(tune_file).resolve() == Path(output).resolve():
            raise InputError("the tuning file and the model file are the same", "Name two files.", output)
    report = None if output is None else Path(output).with_suffix(".report.html")
    classifier = PostureClassifier(
        settings, tune=tune, cross_validate=cross_validate, read=read, angles=angles, jobs=jobs
    )
    classifier.fit(labelled.study, tune_file=tune_file if tune else None, progress=progress, report=report)
    if output is not None:
        classifier.save(output)
    return classifier
