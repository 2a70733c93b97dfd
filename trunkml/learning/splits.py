"""Ways of parting a study into windows to train on and windows to test on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase

import numpy as np
import pandas as pd

from trunkml.arrays import BoolArray
from trunkml.errors import InputError
from trunkml.learning.examples import Examples
from trunkml.learning.folds import TIME_BLOCKS, fold_numbers
from trunkml.learning.settings import Recipe

WIDE_FOLDS = 5


@dataclass(frozen=True)
class Split:
    """Recordings by their number. With `spans_s`, that time of each is tested and the rest is trained on."""

    name: str
    trained: tuple[int, ...]
    tested: tuple[int, ...]
    spans_s: Mapping[int, tuple[float, float]] = field(default_factory=dict)

    def masks(self, windows: pd.DataFrame, window_s: float) -> tuple[BoolArray, BoolArray]:
        """The windows to train on and those to test on; no two of them share a sample."""
        recordings, time_s = windows["recording"].to_numpy(), windows["time_s"].to_numpy()
        trained, tested = np.isin(recordings, self.trained), np.isin(recordings, self.tested)
        for number, (start_s, end_s) in self.spans_s.items():
            other = recordings != number
            tested &= other | ((start_s <= time_s) & (time_s < end_s))
            trained &= other | (time_s < start_s - window_s) | (end_s + window_s <= time_s)
        return trained, tested


@dataclass(frozen=True)
class Scheme:
    description: str
    within_subject: bool
    splits: tuple[Split, ...]


def _numbers(recordings: pd.Series) -> tuple[int, ...]:
    return tuple(recordings.unique().tolist())


def _by_time(windows: pd.DataFrame, blocks: int) -> Scheme:
    edges_s = {
        int(number): [-np.inf, *np.quantile(time_s, np.arange(1, blocks) / blocks), np.inf]
        for number, time_s in windows.groupby("recording")["time_s"]
    }
    numbers, splits = tuple(edges_s), []
    for index in range(blocks):
        spans_s = {number: (edges[index], edges[index + 1]) for number, edges in edges_s.items()}
        splits.append(Split(f"block {index + 1}", numbers, numbers, spans_s))
    return Scheme("within one subject, leaving out one block of time", True, tuple(splits))


def held_out(examples: Examples, decisions: Sequence[str], most_folds: int | None = None) -> Scheme:
    """Leave out each subject; with only one, each recording; if that would lose a class, time blocks."""
    windows, truth = examples.windows, examples.truth
    recordings = windows.drop_duplicates("recording")
    numbers, within = recordings["recording"], recordings["subject"].nunique() == 1
    parted = any((windows["recording"].groupby(truth[name]).nunique() == 1).any() for name in decisions)
    if within and (parted or len(recordings) == 1):
        return _by_time(windows, min(most_folds or TIME_BLOCKS, TIME_BLOCKS))
    unit, name = ("recording", "trial") if within else ("subject", "subject")
    folds = fold_numbers(recordings[unit].to_numpy(), most_folds or len(recordings))
    splits = [
        Split(
            " + ".join(recordings[name][folds == fold].unique()),
            _numbers(numbers[folds != fold]),
            _numbers(numbers[folds == fold]),
        )
        for fold in range(folds.max() + 1)
    ]
    description = "within one subject, leaving one recording out" if within else "leaving one subject out"
    if len(splits) < recordings[unit].nunique():
        description = f"in {len(splits)} folds of {'recordings, within one subject' if within else 'people'}"
    return Scheme(description, within, tuple(splits))


def usual_scheme(examples: Examples, recipe: Recipe) -> Scheme:
    """Choosing a classifier takes a while, so in a larger study it is done for a few folds only."""
    return held_out(examples, recipe.decisions, WIDE_FOLDS if recipe.is_wide else None)


def planar_then_free(windows: pd.DataFrame, train_trials: Sequence[str]) -> Scheme:
    """For each subject, train on the trials that match a pattern and test on their others.

    Without patterns, the trials to test on are those with "free" in their name.
    """

    def is_trained(trial: str) -> bool:
        if not train_trials:
            return "free" not in trial.lower()
        return any(fnmatchcase(trial.lower(), pattern.lower()) for pattern in train_trials)

    splits = []
    for subject, recordings in windows.drop_duplicates("recording").groupby("subject"):
        trained, numbers = recordings["trial"].map(is_trained).to_numpy(bool), recordings["recording"]
        if trained.any() and not trained.all():
            splits.append(Split(str(subject), _numbers(numbers[trained]), _numbers(numbers[~trained])))
    if not splits:
        raise InputError(
            "no subject has both trials to train on and trials to test on "
            f"(trials: {', '.join(windows['trial'].unique()[:12])})",
            "Name the ones to train on with --train-trials, such as 'flexion*'.",
        )
    return Scheme(
        "within each subject, training on some trials and testing on the others", True, tuple(splits)
    )
