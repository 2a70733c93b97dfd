"""Fit a model to labelled windows: selection, classifier and probabilities for each decision."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from threadpoolctl import ThreadpoolController

from trunkml.arrays import FloatArray, IntArray
from trunkml.errors import InputError
from trunkml.features.families import column_family
from trunkml.features.kernel import take_columns
from trunkml.features.settings import part_name
from trunkml.learning import choice
from trunkml.learning.discriminant import softmax
from trunkml.learning.examples import Examples
from trunkml.learning.export import as_predictor
from trunkml.learning.folds import (
    evenly_spaced,
    fold_numbers,
    independent_groups,
    testable_folds,
    time_blocks,
)
from trunkml.learning.lda import MahalanobisLDA
from trunkml.learning.model import YES_NO, Decision, Model
from trunkml.learning.novelty import fit_familiar
from trunkml.learning.probabilities import calibrated, unbiased_threshold
from trunkml.learning.selector import FloatingSelector
from trunkml.learning.sequence import learnt_transitions
from trunkml.learning.settings import ALL_LABELS, LABEL, UNKNOWN, WIDE_CLASSIFIERS, Recipe

# Neighbouring windows overlap, so beyond this many, more of them add time and little else.
MAX_WINDOWS, MAX_WIDE_WINDOWS = 20_000, 24_000
# A further column has to put right one window in a thousand.
SELECTION_TOLERANCE = 0.001
_THREADS = ThreadpoolController()


def known_classes(examples: Examples, name: str) -> tuple[IntArray, IntArray, tuple[str, ...]]:
    """The rows that can be trained on for a decision, their class codes, and the classes that occur."""
    truth = examples.truth[name]
    rows = np.flatnonzero(truth.notna().to_numpy() & np.isfinite(examples.values.sum(axis=1)))
    codes, classes = pd.factorize(truth.iloc[rows], sort=True)
    return rows, codes, tuple(str(found) if name == LABEL else YES_NO[int(found)] for found in classes)


def require_trainable(examples: Examples, recipe: Recipe) -> None:
    """Refuse a study that lacks a channel group, or in which a decision has nothing to decide between."""
    for group in map(part_name, recipe.required_channels):
        if not examples.groups[group]:
            raise InputError(
                f"the signals of {' and '.join(examples.sites)} do not give {group} in every recording",
                "Choose other --channels, or record what these need.",
            )
    if not examples.columns:
        raise InputError("none of these features applies to these channels", "Choose other --features.")
    for name in recipe.decisions:
        classes = known_classes(examples, name)[2]
        if recipe.unknown and UNKNOWN in classes:
            raise InputError(
                f"the label {UNKNOWN!r} is also the answer for unfamiliar movement", "Rename it."
            )
        if ALL_LABELS in classes:
            raise InputError(f"the label {ALL_LABELS!r} is the name of the tables' total", "Rename it.")
        if len(classes) > 1:
            continue
        if name == LABEL:
            raise InputError(
                f"every labelled window is {classes[0]!r}" if classes else "no window has a label",
                "Give at least two labels, with times on the recording's time_s.",
            )
        thresholds = recipe.features.thresholds
        if not classes:
            raise InputError(
                f"no window has a reference {thresholds.angle_column(name)}",
                "Give that column on the recording's time_s, or leave the class out with --postures.",
            )
        raise InputError(
            f"the class {name} {'never' if classes == YES_NO[:1] else 'always'} occurs: the reference stays "
            f"on one side of {thresholds.limit_deg(name):g} degrees",
            "Add recordings that cross it, change --threshold, or leave the class out with --postures.",
        )


def fit_model(examples: Examples, recipe: Recipe) -> Model:
    """A decision that these windows show only one class of is left out; see `require_trainable`."""
    examples = examples.narrowed(recipe.features)
    # Sums split over threads round differently, and the result must not depend on the number of workers.
    with _THREADS.limit(limits=1, user_api="blas"):
        fitted = [_fit_decision(examples, name, recipe) for name in recipe.decisions]
    features = replace(recipe.features, sites=examples.sites, axes=examples.axes, every_site=False)
    return Model(features, tuple(filter(None, fitted)), recipe.smooth_s)


def _estimator(recipe: Recipe) -> Any:
    if recipe.classifier == "lda":
        return MahalanobisLDA(recipe.shrinkage)
    if recipe.classifier == "trees":
        from sklearn.ensemble import GradientBoostingClassifier

        return GradientBoostingClassifier(
            n_estimators=60,
            learning_rate=0.15,
            max_depth=3,
            min_samples_leaf=10,
            subsample=0.5,
            max_features="sqrt",
            random_state=recipe.seed,
        )
    return clone(recipe.classifier)


def _thinned(codes: IntArray) -> IntArray:
    """Evenly spaced rows of each class, in the classes' own shares but with none left out."""
    share = min(1.0, MAX_WINDOWS / len(codes))
    return evenly_spaced(codes, (max(round(share * n), min(n, 20)) for n in np.bincount(codes).tolist()))


def _select(
    values: FloatArray, codes: IntArray, folds: IntArray, columns: tuple[str, ...], recipe: Recipe
) -> tuple[IntArray, tuple[float, ...]]:
    selector = FloatingSelector(
        _estimator(recipe),
        recipe.max_features,
        SELECTION_TOLERANCE,
        [column_family(column) for column in columns] if recipe.selection == "families" else None,
        "balanced_accuracy" if recipe.target == "labels" else "accuracy",
    ).fit(values, codes, folds)
    return selector.get_support(indices=True), tuple(selector.scores_.tolist())


def _inner_folds(windows: pd.DataFrame, codes: IntArray) -> IntArray:
    """By subject, recording or time block. Where that would part the classes, blocks within each class."""
    folds = fold_numbers(independent_groups(windows)[1])
    shared = [len(np.unique(folds[codes == code])) > 1 for code in range(codes.max() + 1)]
    if sum(shared) < 2:
        for code in range(codes.max() + 1):
            folds[codes == code] = time_blocks(int((codes == code).sum()))
    return folds


def _fit_decision(examples: Examples, name: str, recipe: Recipe) -> Decision | None:
    rows, codes, classes = known_classes(examples, name)
    if len(classes) < 2:
        return None
    fit = _fit_chosen if recipe.classifier in WIDE_CLASSIFIERS else _fit_named
    decision, some = fit(examples, name, recipe, rows, codes, classes), _thinned(codes)

    def values() -> FloatArray:  # large for a wide table, and most models of labels do not need it
        return take_columns(examples.values[rows[some]], examples.columns, decision.columns)

    threshold = recipe.decision_thresholds.get(name)
    if threshold is None and name != LABEL:
        threshold = unbiased_threshold(softmax(decision.predictor.scores(values()))[:, 1], codes[some])
    transitions = None
    if recipe.is_wide:
        transitions = learnt_transitions(
            rows, codes, examples.windows["stretch"].to_numpy()[rows], len(classes)
        )
    familiar = (
        fit_familiar(values(), codes[some], _plain_columns(decision.columns)) if recipe.unknown else None
    )
    return replace(decision, threshold=threshold, transitions=transitions, familiar=familiar)


def _plain_columns(columns: tuple[str, ...]) -> IntArray:
    """All but the kernels, which say little one by one; or all, if there are no others."""
    plain = np.array([column_family(column) != "kernels" for column in columns])
    return np.flatnonzero(plain | ~plain.any())


def _fit_chosen(
    examples: Examples, name: str, recipe: Recipe, rows: IntArray, codes: IntArray, classes: tuple[str, ...]
) -> Decision:
    kept = choice.capped(codes, MAX_WIDE_WINDOWS)
    folds = _inner_folds(examples.windows.iloc[rows[kept]], codes[kept])
    sample = choice.sample_of(examples.values[rows[kept]], codes, kept, folds)
    candidates, curve = [], tuple[float, ...]()
    if recipe.classifier != "forest":
        candidates.append(choice.ridge(sample, _plain_columns(examples.columns)))
    if recipe.classifier != "ridge":
        candidates.append(choice.forest(sample, _plain_columns(examples.columns), recipe.seed))
    if recipe.classifier == "auto" and len(testable_folds(sample.codes, folds)):
        own = examples.columns_of(recipe.plain_lda.features) or examples.columns
        values = take_columns(sample.values, examples.columns, own).astype(float)
        selected, curve = _select(values, sample.codes, folds, own, recipe.plain_lda)
        places = np.array([examples.columns.index(own[index]) for index in selected])
        candidates.append(choice.lda(sample, places, recipe.shrinkage))
    best, predictor = choice.best_of(candidates, sample)
    columns = tuple(examples.columns[index] for index in best.columns)
    return Decision(name, classes, columns, predictor, None, curve if best.name == "lda" else (), best.name)


def _fit_named(
    examples: Examples, name: str, recipe: Recipe, rows: IntArray, codes: IntArray, classes: tuple[str, ...]
) -> Decision:
    examples, some = replace(examples, values=np.asarray(examples.values, float)), _thinned(codes)
    values, folds = examples.values[rows[some]], _inner_folds(examples.windows.iloc[rows[some]], codes[some])
    chosen: IntArray = np.arange(len(examples.columns))
    curve: tuple[float, ...] = ()
    if recipe.selection != "none" and len(testable_folds(codes[some], folds)):
        chosen, curve = _select(values, codes[some], folds, examples.columns, recipe)

    estimator = _estimator(recipe)
    if recipe.classifier == "trees":
        estimator.fit(values[:, chosen], codes[some])
    else:
        estimator.fit(examples.values[np.ix_(rows, chosen)], codes)
    predictor = as_predictor(estimator)
    if recipe.classifier == "lda" and recipe.preset != "thesis":
        predictor = calibrated(estimator, values[:, chosen], codes[some], folds, shift=name != LABEL)
    columns = tuple(examples.columns[index] for index in chosen)
    return Decision(name, classes, columns, predictor, None, curve)
