"""Train without some windows, test on them, and gather the folds into tables."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from trunkml.errors import InputError
from trunkml.features.settings import part_name
from trunkml.learning.examples import ExampleSets, layout
from trunkml.learning.insight import CURVE_COLUMNS, IMPORTANCE_COLUMNS, accuracy_by, importance
from trunkml.learning.metrics import (
    METRICS,
    Counts,
    confusions,
    paired_difference,
    pooled_table,
    subject_table,
)
from trunkml.learning.model import WEAK_BALANCED_ACCURACY, Model, weak_classes
from trunkml.learning.prediction import held_out_predictions
from trunkml.learning.probabilities import calibration_error, reliability
from trunkml.learning.settings import ALL_LABELS, LABEL, Recipe, TuneSettings
from trunkml.learning.splits import Scheme, Split
from trunkml.learning.training import fit_model
from trunkml.learning.tuning import tuned
from trunkml.wording import listed

TABLES = ("pooled", "per_subject", "confusion", "reliability", "selected", "curves", "folds")
DETAILS = ("per_trial", "per_phase", "importance", "learning_curve")


@dataclass(frozen=True, eq=False)
class Fold:
    name: str
    recipe: Recipe
    model: Model
    predictions: pd.DataFrame
    lda: Model | None = None
    importance: Sequence[tuple[str, str, str, float]] = ()


@dataclass(frozen=True, eq=False)
class Evaluation:
    """How a way of training does on windows it did not see. Scores are shares of one.

    pooled, per_subject: a row per class and method ("model", "angles", "majority", and "lda" beside
        a model of another kind).
    confusion: the model's windows by class, truth and answer.
    reliability: per class and tenth of the probability, how often it came true.
    selected, curves, folds: each fold's chosen features, SFFS scores and (tuned) settings.
    predictions: a row per tested window and class.
    advice: whether the model does better than thresholds on the angles, in a sentence or two.
    per_trial, per_phase: accuracy for each recording, and for holds and movement.
    importance: the accuracy lost when a sensor's or a family's columns are shuffled.
    learning_curve: accuracy by the number of people trained on; empty unless a page was written.
    """

    scheme: str
    within_subject: bool
    pooled: pd.DataFrame
    per_subject: pd.DataFrame
    confusion: pd.DataFrame
    reliability: pd.DataFrame
    selected: pd.DataFrame
    curves: pd.DataFrame
    folds: pd.DataFrame
    predictions: pd.DataFrame
    advice: str
    warnings: tuple[str, ...] = ()
    # Plain defaults, which a classifier stored by an earlier release falls back on.
    importance_rows: tuple[tuple[str, str, str, float], ...] = ()
    learning_rows: tuple[tuple[str, int, str, float], ...] = ()
    report: Path | None = None

    @property
    def per_trial(self) -> pd.DataFrame:
        return accuracy_by(self.predictions, ["subject", "trial"])

    @property
    def per_phase(self) -> pd.DataFrame:
        moving = self.predictions.get("moving", pd.Series(dtype=bool))
        return accuracy_by(
            self.predictions.assign(phase=moving.map({False: "hold", True: "movement"})), ["phase"]
        )

    @property
    def importance(self) -> pd.DataFrame:
        """A mean over the folds; a fold that did not use a column loses nothing by it."""
        rows = pd.DataFrame(self.importance_rows, columns=IMPORTANCE_COLUMNS)
        return (rows.groupby(IMPORTANCE_COLUMNS[:3])["loss"].sum() / max(1, len(self.folds))).reset_index()

    @property
    def learning_curve(self) -> pd.DataFrame:
        return pd.DataFrame(self.learning_rows, columns=CURVE_COLUMNS)

    @property
    def summary(self) -> pd.DataFrame:
        """The pooled scores in percent, short enough to print."""
        percent = {f"{metric.replace('_', ' ')} %": 100 * self.pooled[metric] for metric in METRICS}
        return self.pooled[["class", "method"]].assign(**percent)


def run_fold(
    sets: ExampleSets, recipe: Recipe, tune: TuneSettings | None, split: Split, with_lda: bool = True
) -> Fold:
    """Tuning, selection and fitting are handed the training windows and nothing else."""
    if tune:
        training = {
            key: found.rows(split.masks(found.windows, key.window_s)[0]) for key, found in sets.items()
        }
        recipe, _ = tuned(training, recipe, tune)
    examples = sets[layout(recipe.features)].narrowed(recipe.features)
    to_train, to_test = split.masks(examples.windows, recipe.features.window_s)
    trained = examples.known_only_in(to_train) if recipe.is_wide else examples.rows(to_train)
    tested = examples.rows(to_test)
    model = fit_model(trained, recipe)
    lda = None
    if with_lda and recipe.classifier != "lda" and trained.columns_of(recipe.plain_lda.features):
        lda = fit_model(trained, recipe.plain_lda)
    predictions = held_out_predictions(model, recipe, trained, tested, lda)
    return Fold(split.name, recipe, model, predictions, lda, importance(model, tested))


def tunable_settings(recipe: Recipe, model: Model) -> dict[str, object]:
    limits = {decision.name: decision.threshold for decision in model.decisions if decision.threshold}
    chosen = [decision.chosen for decision in model.decisions if decision.chosen]
    return {
        **({"classifier": ",".join(dict.fromkeys(chosen))} if chosen else {}),
        "window_s": recipe.features.window_s,
        "channels": ",".join(map(part_name, recipe.features.channels)),
        "shrinkage": recipe.shrinkage,
        **{f"{name}_decision_threshold": limit for name, limit in limits.items()},
    }


def gather(scheme: Scheme, folds: Sequence[Fold]) -> Evaluation:
    predictions = pd.concat([fold.predictions for fold in folds], ignore_index=True)
    if predictions.empty:
        raise InputError(
            f"{scheme.description}, no fold has labelled windows both to train on and to test on",
            "Give references or labels that cover more of the recordings.",
        )
    counts = list(confusions(predictions))
    bins = reliability(predictions)
    pooled = pooled_table(counts)
    errors = calibration_error(bins).rename({LABEL: ALL_LABELS})
    pooled["calibration_error"] = pooled["class"].map(errors).where(pooled["method"] == "model")
    decisions = [(fold.name, decision) for fold in folds for decision in fold.model.decisions]
    selected = [(fold, found.name, column) for fold, found in decisions for column in found.columns]
    # Where another classifier won, the curve is that of the LDA beside it.
    decisions = [
        (fold.name, found)
        for fold in folds
        for found in (fold.lda if fold.recipe.is_wide and fold.lda else fold.model).decisions
    ]
    curves = [
        (fold, found.name, size, score)
        for fold, found in decisions
        for size, score in enumerate(found.selection_scores, start=1)
    ]
    confusion = predictions.groupby(["class", "truth", "model"]).size().reset_index(name="windows")
    evaluation = Evaluation(
        scheme.description,
        scheme.within_subject,
        pooled,
        subject_table(counts),
        confusion,
        bins,
        pd.DataFrame(selected, columns=["fold", "class", "feature"]),
        pd.DataFrame(curves, columns=["fold", "class", "size", "score"]),
        pd.DataFrame([{"fold": fold.name, **tunable_settings(fold.recipe, fold.model)} for fold in folds]),
        predictions,
        _advice(counts),
        importance_rows=tuple(row for fold in folds for row in fold.importance),
    )
    return replace(evaluation, warnings=_warnings(evaluation, folds))


def _advice(counts: list[Counts]) -> str:
    """Better or worse only where the whole interval of the paired difference says so."""
    models = {found.name: found for found in counts if found.method == "model"}
    verdicts: dict[str, list[str]] = {}
    for found in counts:
        if found.method == "angles" and len(found.subjects) > 1:
            _, low, high = paired_difference(models[found.name], found, "accuracy")
            words = "more accurate" if low > 0 else "less accurate" if high < 0 else "not clearly better"
            verdicts.setdefault(words, []).append(found.name)
    sentences = [
        f"For {listed(names)} the model is {words} than angle thresholds."
        for words, names in verdicts.items()
    ]
    if verdicts and "more accurate" not in verdicts:
        sentences.append("`trunkml score` applies those without a model.")
    return " ".join(sentences)


def _warnings(evaluation: Evaluation, folds: Sequence[Fold]) -> tuple[str, ...]:
    warnings = []
    if evaluation.within_subject:
        warnings.append(
            "these scores are within-subject: they say nothing of how the model does on new people"
        )
    for fold in folds:
        learnt = {decision.name: decision.classes for decision in fold.model.decisions}
        if unlearnt := [name for name in fold.recipe.decisions if name not in learnt]:
            warnings.append(
                f"fold {fold.name}: the training windows show one side of {listed(unlearnt)} only, "
                "so its model always gives that answer"
            )
        elif LABEL in learnt and (unseen := sorted(set(fold.predictions["truth"]) - set(learnt[LABEL]))):
            warnings.append(
                f"fold {fold.name}: no training window is {listed(unseen)}, so those count as errors"
            )
    if weak := weak_classes(evaluation.pooled):
        warnings.append(f"balanced accuracy is under {WEAK_BALANCED_ACCURACY:.0%} for {listed(weak)}")
    return tuple(warnings)
