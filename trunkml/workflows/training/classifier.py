"""The posture classifier: trained on a study, applied to recordings, kept as a JSON file."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, Self

import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from trunkml.errors import InputError
from trunkml.io.outputs import plain, refuse_overwrite, write_json, write_text
from trunkml.io.settings import ReadSettings
from trunkml.learning.evaluation import Evaluation, tunable_settings
from trunkml.learning.examples import Examples, layout
from trunkml.learning.model import PREPARATION, PROBABILITY, Model
from trunkml.learning.model_file import load_model, model_content
from trunkml.learning.settings import ALL_LABELS, CLASSIFIERS, Recipe, TrainSettings, TuneSettings
from trunkml.learning.splits import usual_scheme
from trunkml.learning.training import fit_model
from trunkml.learning.tuning import tuned
from trunkml.report.evaluation import evaluation_page
from trunkml.settings import AngleSettings
from trunkml.version import __version__
from trunkml.wording import counted_people, duration, listed
from trunkml.workflows.reading.prepare import load_motion
from trunkml.workflows.training.evaluate import cross_validate, training_sets, with_learning_curve
from trunkml.workflows.training.study_examples import (
    LabelledStudy,
    Progress,
    StudySource,
    Workers,
    open_study,
)


class PostureClassifier(BaseEstimator):
    """Learns the three postures from a study's references, or the study's own labels.

        classifier = PostureClassifier().fit("study.csv")
        classifier.save("model.json")
        postures = PostureClassifier.load("model.json").predict("recording.csv")

    tune: search the settings first, within this budget.
    cross_validate: also score on each left-out subject, and keep the scores in the model.

    After `fit` or `load`: `classes_` and `selected_features_`. After `fit`: `evaluation_` and `warnings_`.
    """

    def __init__(
        self,
        settings: TrainSettings = TrainSettings(),
        *,
        tune: TuneSettings | None = None,
        cross_validate: bool = True,
        read: ReadSettings = ReadSettings(),
        angles: AngleSettings = AngleSettings(),
        jobs: int = 1,
    ) -> None:
        self.settings = settings
        self.tune = tune
        self.cross_validate = cross_validate
        self.read = read
        self.angles = angles
        self.jobs = jobs

    def fit(
        self,
        study: StudySource,
        y: None = None,
        *,
        tune_file: str | PathLike[str] | None = None,
        progress: Progress | None = None,
        report: str | PathLike[str] | None = None,
    ) -> Self:
        """The classes come from the study.

        tune_file: an SQLite file that resumes the search. report: a page to write on the cross-validation.
        """
        if y is not None:
            raise InputError(
                "fit takes a study, not rows and labels", "For a feature table use MahalanobisLDA."
            )
        labelled = open_study(study, self.settings.target, self.read, self.angles)
        refuse_overwrite([file for file in (tune_file, report) if file], labelled.inputs)
        workers = Workers(self.jobs, progress=progress)
        recipe = self.settings.recipe(
            labelled.target, self.angles.convention, self.angles.pairs, bool(self.tune)
        )
        sets, warnings = training_sets(labelled, recipe, self.tune, workers)
        trials = 0
        if self.tune:
            recipe, trials = tuned(sets, recipe, self.tune, Path(tune_file) if tune_file else None, progress)
        examples = sets[layout(recipe.features)]
        evaluation = None
        if self.cross_validate:
            folds = usual_scheme(examples, recipe)
            evaluation = cross_validate(sets, recipe, None, folds, workers, warnings)
            if report:
                evaluation = with_learning_curve(evaluation, sets, recipe, folds, workers)
            if self.tune:
                note = "tuning saw these subjects, so the scores are optimistic; `evaluate --tune` nests it"
                scheme = f"{evaluation.scheme}, after tuning on all subjects"
                evaluation = replace(evaluation, scheme=scheme, warnings=(note, *evaluation.warnings))
        model = fit_model(examples, recipe)
        tuning = {"tuning_trials": trials, "settings": tunable_settings(recipe, model)}
        self.model_ = replace(
            model,
            preparation={name: getattr(self.angles, name) for name in PREPARATION},
            training=_provenance(labelled, examples, recipe, model, evaluation) | tuning,
            scores=_scores(evaluation) if evaluation else None,
        )
        self.evaluation_, self.warnings_ = evaluation, evaluation.warnings if evaluation else warnings
        self._inputs = labelled.inputs
        if evaluation and report:
            write_text(evaluation_page(evaluation, labelled.simulated), report)
            self.evaluation_ = replace(evaluation, report=Path(report))
        return self

    @property
    def classes_(self) -> tuple[str, ...]:
        return self.model_.classes

    @property
    def selected_features_(self) -> dict[str, tuple[str, ...]]:
        return {decision.name: decision.columns for decision in self.model_.decisions}

    def predict(
        self, recording: Any, *, neutral_s: tuple[float, float] | None = None, calibration: Any = None
    ) -> pd.DataFrame:
        """A row per window: `time_s` and the three postures as 0 or 1, or `label`."""
        windows = self._windows(recording, neutral_s, calibration)
        return windows.loc[:, ~windows.columns.str.startswith(PROBABILITY)]

    def predict_proba(
        self, recording: Any, *, neutral_s: tuple[float, float] | None = None, calibration: Any = None
    ) -> pd.DataFrame:
        """A row per window: `time_s` and the probability of each of `classes_`."""
        windows = self._windows(recording, neutral_s, calibration)
        probabilities = windows[["time_s", *(PROBABILITY + name for name in self.classes_)]]
        return probabilities.set_axis(["time_s", *self.classes_], axis=1)

    def save(self, path: str | PathLike[str]) -> None:
        check_is_fitted(self, "model_")
        refuse_overwrite([path], getattr(self, "_inputs", ()))
        write_json(model_content(self.model_), path)

    @classmethod
    def load(
        cls, path: str | PathLike[str] = "default", functions: Sequence[Callable[..., Any]] = ()
    ) -> Self:
        """From a model file, or the shipped "default". `functions` are your own features and channels."""
        model = load_model(path, functions)
        classifier = cls(
            angles=AngleSettings(
                convention=model.features.convention, pairs=dict(model.features.pairs), **model.preparation
            )
        )
        classifier.model_ = model
        return classifier

    def _windows(
        self, recording: Any, neutral_s: tuple[float, float] | None, calibration: Any
    ) -> pd.DataFrame:
        """The recording's warnings travel in the frame's `attrs`."""
        check_is_fitted(self, "model_")
        angles = replace(self.angles, neutral_s=neutral_s or self.angles.neutral_s)
        _, motion = load_motion(recording, self.read, angles, calibration, self.model_.features.sites)
        windows = self.model_.predict(motion)
        windows.attrs["warnings"] = [
            str(notice) for notice in motion.notices + self.model_.notices(motion, angles)
        ]
        return windows


def _scores(evaluation: Evaluation) -> dict[str, Any]:
    return plain({name: getattr(evaluation, name) for name in ("scheme", "within_subject", "pooled")})


def _provenance(
    study: LabelledStudy, examples: Examples, recipe: Recipe, model: Model, evaluation: Evaluation | None
) -> dict[str, Any]:
    """Counts and settings only: a model file names no person, file or date."""
    subjects = examples.windows["subject"].nunique()
    windows = int(examples.truth[list(recipe.decisions)].notna().any(axis=1).sum())
    used = model.decisions[0].chosen or recipe.classifier
    kind = CLASSIFIERS[used] if isinstance(used, str) else type(used).__name__
    people = counted_people(subjects, study.simulated)
    description = f"{kind}, trained on {duration(windows * recipe.features.step_s)} from {people}."
    if evaluation:
        rows = evaluation.pooled[evaluation.pooled["method"] == "model"]
        rows = rows[rows["class"] == ALL_LABELS] if recipe.target == "labels" else rows
        scores = [
            f"{accuracy:.1%} for {name}"
            for name, accuracy in zip(rows["class"], rows["accuracy"], strict=True)
        ]
        whom = "them" if subjects > 1 else "that person"
        description += f" Accuracy on {whom}, {evaluation.scheme}: {listed(scores)}."
    return {
        "description": description,
        "trunkml_version": __version__,
        "simulated": study.simulated,
        "subjects": subjects,
        "recordings": examples.windows["recording"].nunique(),
        "windows": windows,
        "classifier": kind,
        **{name: getattr(recipe, name) for name in ("preset", "selection", "max_features", "seed")},
    }
