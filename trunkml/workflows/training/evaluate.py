"""Score a way of training, or a finished model, on people it did not see."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Literal

from trunkml.errors import InputError
from trunkml.io.folders import refuse_other_results
from trunkml.io.outputs import refuse_overwrite, staged_folder, write_json, write_table, write_text
from trunkml.io.settings import ReadSettings
from trunkml.learning.evaluation import DETAILS, TABLES, Evaluation, Fold, gather, run_fold
from trunkml.learning.examples import ExampleSets, layout
from trunkml.learning.insight import curve_point, curve_tasks, importance
from trunkml.learning.model import Model
from trunkml.learning.model_file import ModelSource, load_model, model_path
from trunkml.learning.prediction import held_out_predictions
from trunkml.learning.settings import Recipe, TrainSettings, TuneSettings
from trunkml.learning.splits import Scheme, planar_then_free, usual_scheme
from trunkml.learning.training import require_trainable
from trunkml.learning.tuning import search_space
from trunkml.report.evaluation import evaluation_page
from trunkml.settings import AngleSettings, require_choice
from trunkml.version import __version__
from trunkml.workflows.training.study_examples import (
    LabelledStudy,
    Progress,
    StudySource,
    Workers,
    open_study,
    study_examples,
)

FORMAT_VERSION = 1
WRITTEN_TABLES = (*TABLES, *DETAILS, "predictions")
OUTPUT_FILES = (*(f"{table}.csv" for table in WRITTEN_TABLES), "summary.json", "report.html")


def evaluate(
    study: StudySource,
    settings: TrainSettings = TrainSettings(),
    *,
    output: str | PathLike[str] | None = None,
    tune: TuneSettings | None = None,
    model: ModelSource | None = None,
    split: Literal["subject", "thesis"] = "subject",
    train_trials: Sequence[str] = (),
    read: ReadSettings = ReadSettings(),
    angles: AngleSettings = AngleSettings(),
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Evaluation:
    """Leave out each subject in turn, with every choice made inside the fold.

    For labels, with a classifier to choose, the people are left out in five folds at most.

    output: a folder for the tables, summary.json and report.html.
    model: score this finished model on the whole study instead; nothing is trained.
    split: "thesis" trains on some of each person's trials and tests on their others. `train_trials` are
        patterns such as "flexion*"; without them, the trials tested on are those named "free...".
    """
    require_choice("the split", split, ("subject", "thesis"))
    train_trials = [train_trials] if isinstance(train_trials, str) else train_trials
    if train_trials and split != "thesis":
        raise InputError("trials to train on are named, but the split is by subject", "Add --split thesis.")
    if model is not None and (
        tune or split != "subject" or settings not in (TrainSettings(), TrainSettings(classifier="lda"))
    ):
        raise InputError("a finished model has its own settings", "Give --model without training options.")
    finished = None if model is None else load_model(model)
    labelled = open_study(study, finished.target if finished else settings.target, read, angles)
    inputs = [*labelled.inputs, None if model is None else model_path(model)]
    if output is not None:
        refuse_overwrite([Path(output) / name for name in OUTPUT_FILES], inputs)
        refuse_other_results(Path(output), "evaluate")

    workers = Workers(jobs, scheduler, progress)
    if finished:
        evaluation = _test_model(labelled, finished, workers)
    else:
        recipe = settings.recipe(labelled.target, angles.convention, angles.pairs, bool(tune))
        sets, warnings = training_sets(labelled, recipe, tune, workers)
        examples = sets[layout(recipe.features)]
        windows = examples.windows
        scheme = (
            planar_then_free(windows, train_trials) if split == "thesis" else usual_scheme(examples, recipe)
        )
        tested = {number for part in scheme.splits for number in part.trained + part.tested}
        if absent := windows["subject"][~windows["recording"].isin(tested)].unique().tolist():
            warnings += (f"left out for lack of trials to train or to test on: {', '.join(absent)}",)
        evaluation = cross_validate(sets, recipe, tune, scheme, workers, warnings)
        if output is not None and not tune:
            evaluation = with_learning_curve(evaluation, sets, recipe, scheme, workers)
    if output is not None:
        evaluation = replace(evaluation, report=Path(output) / "report.html")
        with staged_folder(output, inputs) as staging:
            for table in WRITTEN_TABLES:
                write_table(getattr(evaluation, table), staging / f"{table}.csv")
            write_json(summary(evaluation), staging / "summary.json")
            write_text(evaluation_page(evaluation, labelled.simulated), staging / "report.html")
    return evaluation


def summary(evaluation: Evaluation) -> dict[str, object]:
    """What summary.json and `--json` hold."""
    names = ("scheme", "within_subject", "advice", *TABLES, "warnings")
    results = {name: getattr(evaluation, name) for name in names}
    return {"format_version": FORMAT_VERSION, "trunkml_version": __version__, **results}


def training_sets(
    study: LabelledStudy, recipe: Recipe, tune: TuneSettings | None, workers: Workers
) -> tuple[ExampleSets, tuple[str, ...]]:
    """The examples that a recipe and its tuning need, once it is sure that every class occurs."""
    sets, warnings = study_examples(study, [recipe.features], workers, search_space(recipe) if tune else ())
    check_trainable(study, sets, recipe)
    if tune and recipe.target == "labels" and recipe.classifier == "lda":
        warnings += (
            "tuning searches the LDA's settings; for labels, the default without it is often better",
        )
    return sets, warnings


def check_trainable(study: LabelledStudy, sets: ExampleSets, recipe: Recipe) -> None:
    try:
        require_trainable(sets[layout(recipe.features)].narrowed(recipe.features), recipe)
    except InputError as error:
        raise InputError(error.cause, error.remedy, study.study.path) from None


def cross_validate(
    sets: ExampleSets,
    recipe: Recipe,
    tune: TuneSettings | None,
    scheme: Scheme,
    workers: Workers,
    warnings: tuple[str, ...],
) -> Evaluation:
    folds = workers.run("Cross-validating", partial(run_fold, sets, recipe, tune), scheme.splits)
    evaluation = gather(scheme, folds)
    return replace(evaluation, warnings=evaluation.warnings + warnings)


def with_learning_curve(
    evaluation: Evaluation, sets: ExampleSets, recipe: Recipe, scheme: Scheme, workers: Workers
) -> Evaluation:
    """Trains again on fewer people, with the kind of classifier that most folds chose."""
    examples = sets[layout(recipe.features)].narrowed(recipe.features)
    tasks = [] if scheme.within_subject else curve_tasks(examples, scheme.splits)
    if len({people for _, people in tasks}) < 2:
        return evaluation
    if recipe.classifier == "auto" and "classifier" in evaluation.folds:
        usual = evaluation.folds["classifier"].mode()[0]
        recipe = recipe if usual == "lda" else replace(recipe, classifier=usual)
    points = workers.run("Training on fewer people", partial(curve_point, examples, recipe), tasks)
    return replace(evaluation, learning_rows=tuple(row for rows in points for row in rows))


def _test_model(study: LabelledStudy, model: Model, workers: Workers) -> Evaluation:
    recipe = TrainSettings(classifier="lda").recipe(model.target, model.features.convention)
    recipe = replace(recipe, features=model.features, postures=model.classes)
    study = replace(
        study,
        angles=replace(study.angles, convention=model.features.convention, pairs=dict(model.features.pairs)),
    )
    sets, warnings = study_examples(study, [model.features], workers)
    warnings += tuple(map(str, model.notices(None, study.angles)))
    examples = sets[layout(model.features)].narrowed(model.features)
    for decision in model.decisions:
        for column in sorted(set(decision.columns) - set(examples.columns)):
            raise InputError(
                f"the model needs {column}, which not every recording can give",
                "Leave out the recordings that lack its signals.",
                study.study.path,
            )
    fold = Fold(
        model.name,
        recipe,
        model,
        held_out_predictions(model, recipe, examples, examples),
        None,
        importance(model, examples),
    )
    description = (
        f"the finished model {model.name}, which is a fair test only if it was trained on other people"
    )
    evaluation = gather(Scheme(description, False, ()), [fold])
    return replace(evaluation, folds=evaluation.folds.iloc[:0], warnings=evaluation.warnings + warnings)
