"""Search window, channels, shrinkage and decision thresholds with optuna, on the training subjects alone."""

import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import joblib
import numpy as np
import pandas as pd

from trunkml.errors import InputError
from trunkml.features.settings import FeatureSettings, Part, part_name
from trunkml.learning.examples import ExampleSets, layout
from trunkml.learning.metrics import HEADLINE, confusions
from trunkml.learning.prediction import held_out_predictions
from trunkml.learning.settings import ALL_LABELS, Recipe, TuneSettings
from trunkml.learning.splits import held_out
from trunkml.learning.training import fit_model

if TYPE_CHECKING:
    import optuna

FOLDS = 3
WINDOWS_S = {"postures": (0.1, 0.2, 0.4, 0.8), "labels": (0.5, 1.0, 2.0)}
GROUPS = ("angles", "relative_quaternion", "angular_velocity", "accelerometers", "gyroscopes")
SHRINKAGES = (0.0, 0.001, 0.01, 0.05, 0.2, 0.5)
THRESHOLDS = (None, 0.2, 0.3, 0.4, 0.5, 0.6)
STARTUP_TRIALS = 8


def search_space(recipe: Recipe) -> list[FeatureSettings]:
    """The features that a search may ask for: each window, with every channel group."""
    own = recipe.features
    groups = (*own.channels, *(("margins",) if recipe.target == "postures" else ()), *GROUPS)
    others_s = [window_s for window_s in WINDOWS_S[recipe.target] if window_s >= 2 / own.rate_hz]
    windows_s = dict.fromkeys((own.window_s, *others_s))
    return [replace(own, window_s=window_s, channels=tuple(dict.fromkeys(groups))) for window_s in windows_s]


def _score(sets: ExampleSets, recipe: Recipe) -> float:
    """The mean of accuracy and balanced accuracy over the classes, with selection inside each fold."""
    examples = sets[layout(recipe.features)].narrowed(recipe.features)
    parts = []
    for split in held_out(examples, recipe.decisions, FOLDS).splits:
        trained, tested = map(examples.rows, split.masks(examples.windows, recipe.features.window_s))
        parts.append(held_out_predictions(fit_model(trained, recipe), recipe, trained, tested))
    predictions = pd.concat(parts)
    if predictions.empty:
        return 0.0
    names = (ALL_LABELS,) if recipe.target == "labels" else recipe.postures
    found = [
        counts for counts in confusions(predictions) if counts.method == "model" and counts.name in names
    ]
    scores = [counts.scores(np.ones(len(counts.subjects))) for counts in found]
    return float(np.nanmean([score[metric] for score in scores for metric in HEADLINE]))


class _Space:
    """Turns optuna's parameters into a recipe."""

    def __init__(self, sets: ExampleSets, recipe: Recipe) -> None:
        self.recipe = recipe
        space = search_space(recipe)
        filled = [s for s in space if layout(s) in sets and len(sets[layout(s)].windows)]
        self.windows_s = [settings.window_s for settings in filled]
        channels = sets[layout(recipe.features)].groups
        self.groups: list[Part] = [group for group in space[0].channels if channels[part_name(group)]]

    def start(self) -> dict[str, Any]:
        """The settings as given, which the search must beat."""
        own = self.recipe.features
        return {
            "window_s": own.window_s,
            "shrinkage": self.recipe.shrinkage,
            **{part_name(group): group in own.channels for group in self.groups},
            **{f"{name}_threshold": limit for name, limit in self.recipe.decision_thresholds.items()},
        }

    def suggest(self, trial: "optuna.trial.BaseTrial") -> Recipe:
        recipe = self.recipe
        window_s = trial.suggest_categorical("window_s", self.windows_s)
        chosen = [
            group for group in self.groups if trial.suggest_categorical(part_name(group), [True, False])
        ]
        features = replace(
            recipe.features, window_s=window_s, channels=tuple(chosen) or recipe.features.channels
        )
        shrinkage, thresholds = recipe.shrinkage, dict(recipe.decision_thresholds)
        if recipe.classifier == "lda":
            shrinkage = trial.suggest_categorical("shrinkage", sorted({shrinkage, *SHRINKAGES}))
        for name in recipe.postures if recipe.target == "postures" else ():
            choices = list(dict.fromkeys([*THRESHOLDS, thresholds[name]]))
            thresholds[name] = cast(float | None, trial.suggest_categorical(f"{name}_threshold", choices))
        return replace(recipe, features=features, shrinkage=shrinkage, decision_thresholds=thresholds)


def _search_name(sets: ExampleSets, recipe: Recipe) -> str:
    """Trials are resumed only for the same windows and settings; others in the file are left alone."""
    data = [(e.columns, e.values, e.windows.to_csv(), e.truth.to_csv()) for e in sets.values()]
    own = recipe.features
    named = replace(
        own, channels=tuple(map(part_name, own.channels)), features=tuple(map(part_name, own.features))
    )
    return f"trunkml-{joblib.hash([data, repr(replace(recipe, features=named))])}"


@contextmanager
def _open_search(file: Path | None, name: str) -> Iterator["optuna.Study"]:
    import optuna
    from sqlalchemy.exc import DatabaseError

    verbosity, storage = optuna.logging.get_verbosity(), None
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        if file:
            file.parent.mkdir(parents=True, exist_ok=True)
            storage = optuna.storages.RDBStorage("sqlite://", {"creator": lambda: sqlite3.connect(file)})
        yield optuna.create_study(storage=storage, study_name=name, direction="maximize", load_if_exists=True)
    except (DatabaseError, optuna.exceptions.StorageInternalError):
        raise InputError(
            "this cannot be used as a tuning file", "Delete it, or name another.", file
        ) from None
    finally:
        optuna.logging.set_verbosity(verbosity)
        if storage:
            storage.engine.dispose()


def tuned(
    sets: ExampleSets,
    recipe: Recipe,
    tune: TuneSettings,
    file: Path | None = None,
    progress: Callable[[str, int, int], None] | None = None,
) -> tuple[Recipe, int]:
    """The best recipe and the number of trials behind it. `sets` must hold training windows only."""
    import optuna

    space, started = _Space(sets, recipe), time.monotonic()
    with _open_search(file, _search_name(sets, recipe) if file else "search") as search:
        done = len(search.get_trials(states=[optuna.trial.TrialState.COMPLETE]))
        while done < tune.most_trials:
            if done and tune.seconds is not None and time.monotonic() - started > tune.seconds:
                break
            if progress:
                progress("Tuning", done, tune.most_trials)
            # Seeded per trial and blind to unfinished ones, so that resuming changes nothing.
            seed = (recipe.seed * 1_000_003 + done) % 2**32
            search.sampler = optuna.samplers.TPESampler(
                seed=seed, n_startup_trials=STARTUP_TRIALS, constant_liar=False
            )
            if not done:
                search.enqueue_trial(space.start())
            trial = search.ask()
            search.tell(trial, _score(sets, space.suggest(trial)))
            done += 1
        finished = search.get_trials(states=[optuna.trial.TrialState.COMPLETE])
    best = max(finished, key=lambda trial: trial.values[0])
    return space.suggest(optuna.trial.FixedTrial(best.params)), done
