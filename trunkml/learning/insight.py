"""What a model leans on, and what more people would bring: both measured on held-out windows."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from trunkml.arrays import FloatArray, IntArray
from trunkml.features.families import family_of, short_form
from trunkml.features.kernel import split_column, take_columns
from trunkml.learning.examples import Examples
from trunkml.learning.model import Decision, Model
from trunkml.learning.prediction import held_out_predictions
from trunkml.learning.settings import Recipe
from trunkml.learning.splits import Split
from trunkml.learning.training import fit_model, known_classes

MOST_WINDOWS = 2000
CURVE_FOLDS = 3
TRUNK_ANGLES = "trunk angles"
IMPORTANCE_COLUMNS = ["class", "kind", "name", "loss"]
CURVE_COLUMNS = ["class", "people", "fold", "accuracy"]


def importance(model: Model, tested: Examples) -> list[tuple[str, str, str, float]]:
    """The accuracy that is lost when a sensor's or a family's columns are shuffled among the windows."""
    found = []
    for decision in model.decisions:
        rows, codes, classes = known_classes(tested, decision.name)
        some = slice(None, None, len(rows) // MOST_WINDOWS + 1)
        if not len(rows):
            continue
        values = take_columns(tested.values[rows[some]], tested.columns, decision.columns)
        truth = pd.Index(decision.classes).get_indexer(pd.Index(classes))[codes[some]]
        others, whole = np.random.default_rng(0).permutation(values), _accuracy(decision, values, truth)
        for kind, name, members in _groups(decision.columns, model.features.sites):
            loss = whole - _accuracy(decision, np.where(members, others, values), truth)
            found.append((decision.name, kind, name, loss))
    return found


def _accuracy(decision: Decision, values: FloatArray, truth: IntArray) -> float:
    shares = decision.probabilities(decision.columns, values)
    answers = shares.argmax(axis=1) if decision.threshold is None else shares[:, 1] > decision.threshold
    return float(np.mean(answers == truth))


def _groups(columns: Sequence[str], sites: Sequence[str]) -> Iterator[tuple[str, str, np.ndarray]]:
    def site_of(channel: str) -> str:
        return max((site for site in sites if channel.startswith(f"{site}_")), key=len, default=TRUNK_ANGLES)

    parts = list(map(split_column, columns))
    for kind, names in (
        ("sensor", np.array([site_of(channel) for channel, _ in parts])),
        ("family", np.array([short_form(family_of(feature)) for _, feature in parts])),
    ):
        for name in dict.fromkeys(names.tolist()):
            yield kind, name, names == name


def curve_tasks(examples: Examples, splits: Sequence[Split]) -> list[tuple[Split, int]]:
    """A few folds, each with 1, 2, 4 and so on of its training people, and with all of them."""
    people = examples.windows.drop_duplicates("recording").set_index("recording")["subject"]
    tasks: list[tuple[Split, int]] = []
    for split in splits[:CURVE_FOLDS]:
        own = people[list(split.trained)]
        order = np.random.default_rng(len(tasks)).permutation(own.unique().tolist())
        for count in sorted({len(order), *(2**power for power in range((len(order) - 1).bit_length()))}):
            tasks.append((replace(split, trained=tuple(own.index[own.isin(order[:count])])), count))
    return tasks


def curve_point(
    examples: Examples, recipe: Recipe, task: tuple[Split, int]
) -> list[tuple[str, int, str, float]]:
    split, people = task
    to_train, to_test = split.masks(examples.windows, recipe.features.window_s)
    trained = examples.known_only_in(to_train)
    predictions = held_out_predictions(fit_model(trained, recipe), recipe, trained, examples.rows(to_test))
    if predictions.empty:
        return []
    right = (predictions["truth"] == predictions["model"]).groupby(predictions["class"], sort=False).mean()
    return [(str(name), people, split.name, float(share)) for name, share in right.items()]


def accuracy_by(predictions: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """The model's `windows` and `accuracy` for each class and each value of the keys."""
    right = predictions.assign(right=predictions["truth"] == predictions["model"])
    groups = right.groupby([*keys, "class"], sort=True)["right"]
    return groups.agg(windows="size", accuracy="mean").reset_index()
