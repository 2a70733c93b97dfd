"""Scores from confusion counts, and their intervals from resampling subjects."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from trunkml.arrays import FloatArray
from trunkml.learning.model import YES_NO
from trunkml.learning.prediction import METHODS
from trunkml.learning.settings import ALL_LABELS, LABEL

METRICS = ("accuracy", "balanced_accuracy", "precision", "recall", "f1")
HEADLINE = METRICS[:2]
RESAMPLES = 2000


@dataclass(frozen=True, eq=False)
class Counts:
    """One method's confusion on one class: subjects by truth by answer.

    For a posture or a single label the last two axes are no and yes; for ALL_LABELS they are the labels.
    """

    name: str
    method: str
    subjects: tuple[str, ...]
    counts: FloatArray

    def scores(self, weights: FloatArray) -> dict[str, FloatArray]:
        """The scores for each row of weights, which says how often each subject counts."""
        return _scores(np.tensordot(weights, self.counts, 1), self.name == ALL_LABELS)


def _scores(counts: FloatArray, over_labels: bool) -> dict[str, FloatArray]:
    """NaN where there is nothing to divide by: the recall of a class that never occurs is not zero."""
    hits, true, answered = np.einsum("...ii->...i", counts), counts.sum(axis=-1), counts.sum(axis=-2)
    with np.errstate(invalid="ignore"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Mean of empty slice")
        by_class = {"precision": hits / answered, "recall": hits / true, "f1": 2 * hits / (true + answered)}
        scores = {name: np.nanmean(v, axis=-1) if over_labels else v[..., 1] for name, v in by_class.items()}
        balanced = scores["recall"] if over_labels else by_class["recall"].mean(axis=-1)
        return {"accuracy": hits.sum(axis=-1) / true.sum(axis=-1), "balanced_accuracy": balanced, **scores}


def _one_against_rest(counts: FloatArray, label: int) -> FloatArray:
    sides = np.eye(2)[(np.arange(counts.shape[1]) == label).astype(int)]
    return np.einsum("sij,ia,jb->sab", counts, sides, sides)


def confusions(predictions: pd.DataFrame) -> Iterator[Counts]:
    subjects = tuple(sorted(predictions["subject"].unique()))
    for name, rows in predictions.groupby("class", sort=False):
        said = (rows[column].dropna().unique() for column in ("truth", *METHODS) if column in rows)
        classes = sorted(set().union(*said)) if name == LABEL else YES_NO
        who = pd.Index(subjects).get_indexer(rows["subject"])
        truth = pd.Index(classes).get_indexer(rows["truth"])
        for method in (method for method in METHODS if method in rows):
            answers = pd.Index(classes).get_indexer(rows[method])
            known = answers >= 0
            if not known.any():
                continue
            counts = np.zeros((len(subjects), len(classes), len(classes)))
            np.add.at(counts, (who[known], truth[known], answers[known]), 1)
            yield Counts(ALL_LABELS if name == LABEL else str(name), method, subjects, counts)
            if name == LABEL and method == "model":
                for index, label in enumerate(classes):
                    yield Counts(label, method, subjects, _one_against_rest(counts, index))


def resampling_weights(subjects: int) -> FloatArray:
    """Subjects drawn with replacement. The draws are the same every time, which pairs any two methods."""
    return np.random.default_rng(0).multinomial(subjects, np.full(subjects, 1 / subjects), RESAMPLES) * 1.0


def interval(resampled: FloatArray, subjects: int) -> tuple[float, float]:
    """The central 95%; empty for one subject, who says nothing of how people differ."""
    known = resampled[~np.isnan(resampled)]
    low, high = np.quantile(known, [0.025, 0.975]) if subjects > 1 and len(known) else (np.nan, np.nan)
    return float(low), float(high)


def _rows(found: Counts, weights: FloatArray) -> pd.DataFrame:
    counts = np.tensordot(weights, found.counts, 1)
    cells = np.full((len(counts), 4), np.nan) if found.name == ALL_LABELS else counts.reshape(-1, 4)
    totals = pd.DataFrame(cells, columns=["tn", "fp", "fn", "tp"])[["tp", "fp", "fn", "tn"]].astype("Int64")
    head = {"class": found.name, "method": found.method, "windows": counts.sum(axis=(1, 2)).astype(int)}
    return pd.concat([pd.DataFrame(head | found.scores(weights)), totals], axis=1)


def pooled_table(found: list[Counts]) -> pd.DataFrame:
    """A row per class and method, over all windows, with intervals for the two accuracies."""
    rows = []
    for counts in found:
        subjects = len(counts.subjects)
        row, resampled = _rows(counts, np.ones((1, subjects))), counts.scores(resampling_weights(subjects))
        for metric in HEADLINE:
            row[f"{metric}_low"], row[f"{metric}_high"] = interval(resampled[metric], subjects)
        rows.append(row)
    return pd.concat(rows, ignore_index=True)


def subject_table(found: list[Counts]) -> pd.DataFrame:
    parts = [_rows(counts, np.eye(len(counts.subjects))).set_axis(counts.subjects) for counts in found]
    table = pd.concat(parts).rename_axis("subject").reset_index()
    return table[table["windows"] > 0].sort_values("subject", kind="stable", ignore_index=True)


def paired_difference(first: Counts, second: Counts, metric: str) -> tuple[float, float, float]:
    """The first less the second, and its interval, on the subjects that both have."""
    shared = [subject for subject in first.subjects if subject in second.subjects]
    weights = np.vstack([np.ones(len(shared)), resampling_weights(len(shared))])
    one, other = (
        counts.scores(weights @ np.equal.outer(shared, counts.subjects))[metric] for counts in (first, second)
    )
    return float(one[0] - other[0]), *interval((one - other)[1:], len(shared))
